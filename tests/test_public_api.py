"""What is promised. A line of public_api.txt may be added, and never changed or removed."""

import inspect
import re
from pathlib import Path

import bayesreserve as br
from bayesreserve.cli import bayesreserve

HERE = Path(__file__).parent


def signature(function):
    found = inspect.signature(function)
    plain = [p.replace(annotation=p.empty) for p in found.parameters.values() if p.name != "self"]
    return str(inspect.Signature(plain))


def members(kind):
    own = {
        name for base in kind.__mro__[:-1] if base.__module__ != "builtins" for name in vars(base)
    }
    return sorted(n for n in own | set(getattr(kind, "__dataclass_fields__", ())) if n[0] != "_")


def surface():
    for name in br.__all__:
        thing = getattr(br, name)
        yield name + (
            signature(thing) if inspect.isfunction(thing) or thing is br.GammaMixture else ""
        )
        for member in members(thing) if inspect.isclass(thing) else ():
            found = getattr(thing, member, None)
            is_method = inspect.isroutine(found) and callable(found)
            yield f"{name}.{member}{signature(found) if is_method else ''}"
    for name, command in bayesreserve.commands.items():
        for flag in command.params:
            yield f"bayesreserve {name} {'/'.join(flag.opts + flag.secondary_opts)}"


def test_the_public_names_and_flags_are_those_promised():
    assert list(surface()) == (HERE / "public_api.txt").read_text(encoding="utf-8").splitlines()


def test_each_public_name_is_in_the_manual():
    manual = (HERE.parent / "docs" / "python.md").read_text(encoding="utf-8")
    names = {
        line.partition("(")[0].rpartition(".")[2] for line in surface() if " " not in line[:13]
    }
    assert {name for name in names if not re.search(rf"`{name}\b", manual)} == set()
    assert all(getattr(br, name).__doc__ for name in br.__all__)


def test_each_flag_is_in_the_manual():
    manual = "".join(
        page.read_text(encoding="utf-8") for page in (HERE.parent / "docs").glob("*.md")
    )
    flags = {p.opts[0] for command in bayesreserve.commands.values() for p in command.params}
    assert {flag for flag in flags if flag[0] == "-" and flag not in manual} == set()
