import json
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr

import bayesreserve as br
from bayesreserve.inference import diagnostics

FIXTURES = Path(__file__).parents[1] / "fixtures"
RELEASED = sorted(FIXTURES.glob("format*.nc"))


@pytest.fixture(scope="module")
def content(raa_fit):
    return raa_fit.saved_bytes()


@pytest.fixture
def saved(content, tmp_path):
    (tmp_path / "fit.nc").write_bytes(content)
    return tmp_path / "fit.nc"


@pytest.mark.versions
@pytest.mark.parametrize("engine", ["mh", "mle"])
def test_a_saved_fit_gives_the_same_figures_and_report(engine, tmp_path):
    fit = br.fit(br.example("raa"), "crm-factor", engine=engine, levels=[0.9])
    fit.save(tmp_path / "fit.nc")
    loaded = br.load(tmp_path / "fit.nc")
    assert loaded.to_dict() == fit.to_dict()
    fit.report(tmp_path / "fresh.html")
    loaded.report(tmp_path / "loaded.html")
    same = (tmp_path / "fresh.html").read_bytes() == (tmp_path / "loaded.html").read_bytes()
    assert same


@pytest.mark.versions
def test_arviz_opens_a_saved_fit_and_agrees_with_our_diagnostics(raa_fit, saved):
    import arviz

    for data in (arviz.from_netcdf(saved), raa_fit.to_arviz()):
        ours = raa_fit.to_dict()["diagnostics"]
        ess = arviz.ess(data, var_names=["reserve"])["reserve"].item()
        assert ess == pytest.approx(ours["ess_reserve"], rel=0.01)
        assert data["posterior"]["dev"].dims == ("chain", "draw", "lag")
        with diagnostics._quietly():
            summary = arviz.summary(data, group="predictions", var_names=["reserve"], kind="stats")
        assert float(summary["mean"].iloc[0]) == pytest.approx(raa_fit.reserve().mean, rel=0.01)
    with diagnostics._quietly():
        theirs = arviz.loo(data, pointwise=True)
    loo = diagnostics.leave_one_out(np.moveaxis(raa_fit.analysis.log_likelihood[1], 2, 0))
    # They take one sampling efficiency for all observations, and we one for each.
    assert loo.elpd.sum() == pytest.approx(
        getattr(theirs, "elpd", None) or theirs.elpd_loo, abs=0.2
    )
    assert loo.pareto_k == pytest.approx(theirs.pareto_k.to_numpy(), abs=0.2)


@pytest.mark.parametrize("path", RELEASED, ids=lambda path: path.stem)
def test_every_released_format_opens_with_its_figures_and_gains_the_rest(path, tmp_path):
    fit = br.load(path)
    fit.save(tmp_path / "again.nc")
    again = br.load(tmp_path / "again.nc")
    assert json.dumps(again.to_dict()) == json.dumps(fit.to_dict())

    data = again.to_arviz()
    groups = ["constant_data", "posterior", "observed_data"]
    if isinstance(fit, br.ReserveFit):
        groups.append("predictions")
        assert float(data["predictions"]["reserve"].mean()) == pytest.approx(fit.reserve().mean)
    if fit.engine != "classical":
        groups.append("posterior_predictive")
        assert set(fit.analysis.free_variables) <= set(data["posterior"].data_vars)
    for group in groups:
        for name, variable in data[group].data_vars.items():
            assert variable.attrs["description"].endswith("."), name

    then = json.loads(path.with_suffix(".json").read_text())
    now = fit.to_dict()
    for name, values in then["parameters"].items():
        assert now["parameters"][name] == pytest.approx(values, nan_ok=True)
    assert now.get("latest") == then.get("latest")
    was, found = (
        each.get("reserve")
        or each.get("total")
        or each.get("severity")
        or (each.get("book") or each["portfolio"])["dependent"]
        for each in (then, now)
    )
    assert found["sd"] == pytest.approx(was["sd"])
    assert found["quantiles"] == pytest.approx(was["quantiles"], rel=1e-3)


@pytest.mark.parametrize("path", sorted(FIXTURES.glob("format3-*.nc")), ids=lambda path: path.stem)
def test_a_released_fit_of_format_3_prints_its_document_to_the_last_digit(path, run):
    printed = json.loads(run("report", path, "--json").stdout)
    assert printed == json.loads(path.with_suffix(".json").read_text())


def test_a_newer_format_is_refused(saved):
    with h5py.File(saved, "r+") as file:
        file.attrs["bayesreserve_format"] = 99
    with pytest.raises(br.InputError, match=r"format 99.*Upgrade"):
        br.load(saved)


def test_a_foreign_file_is_refused(tmp_path):
    xr.Dataset({"x": ("t", [1.0])}).to_netcdf(tmp_path / "other.nc", engine="h5netcdf")
    with pytest.raises(br.InputError, match="not saved by bayesreserve"):
        br.load(tmp_path / "other.nc")


def test_a_truncated_file_or_a_changed_draw_setting_label_or_figure_is_refused(saved):
    whole = saved.read_bytes()
    damaged_files = [
        whole[: len(whole) // 2],
        b"text",
        whole.replace(b'"seed": 1', b'"seed": 7'),
        whole.replace(b"1987", b"1978"),
    ]
    with h5py.File(saved) as file:
        for name in (
            "posterior/dev",
            "constant_data/age_months",
            "reported/document",
            "reported/contents",
            "reported/numbers",
        ):
            chunk = file[name].id.get_chunk_info(0)
            changed = bytearray(whole)
            changed[chunk.byte_offset + chunk.size // 2] ^= 1
            damaged_files.append(bytes(changed))
    for damaged in damaged_files:
        saved.write_bytes(damaged)
        with pytest.raises(br.InputError, match="damaged"):
            br.load(saved)


def test_a_file_that_has_lost_its_reported_figures_is_refused(saved):
    with h5py.File(saved, "r+") as file:
        del file["reported"]
    with pytest.raises(br.InputError, match="damaged"):
        br.load(saved)
