"""CSR on the cells in a file, with ibnr's NumPyro sampler and 4,000 draws, not its usual 10,000."""

import json
import sys

import pandas as pd
from ibnr import Triangle, gallery

cells = pd.read_csv(sys.argv[1])
dated = pd.DataFrame(
    {
        "origin_period": pd.to_datetime(cells.origin.astype(str), format="%Y").dt.date,
        "dev_lag": 12 * (cells.valuation - cells.origin + 1),
        "eval_date": pd.to_datetime(cells.valuation.astype(str) + "-12-31").dt.date,
        "paid_loss": cells.paid.astype(float),
        "earned_premium": cells.premium.astype(float),
    }
)
triangle = Triangle.from_long(
    dated.melt(["origin_period", "dev_lag", "eval_date"], var_name="field")
)
fit = gallery.fit("meyers_csr", triangle, backend="numpyro", iter_sampling=1000, seed=1)
latest = cells.paid[cells.valuation == cells.valuation.max()].sum()
reserves = fit.predict(seed=1).samples[:, -1] - latest
print(json.dumps({"mean": float(reserves.mean()), "sd": float(reserves.std())}))
