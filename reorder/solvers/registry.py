"""The solvers by name, and the reading of specs such as `local:k=4,l=3`."""

import difflib
import re
from collections.abc import Iterable

from pydantic import ValidationError

from reorder.errors import InputError
from reorder.solvers.auto import Auto
from reorder.solvers.base import Solver
from reorder.solvers.beam import Beam
from reorder.solvers.dp import HeldKarp
from reorder.solvers.exact import Exact
from reorder.solvers.local import Local
from reorder.solvers.mbr import MinimumRisk

SOLVERS: dict[str, type[Solver]] = {
    solver.name: solver
    for solver in (
        Auto,
        Beam,
        Exact,
        HeldKarp,
        Local,
        MinimumRisk,
    )
}
PAPER = (*(f"local:k={k},l={l}" for k in range(1, 5) for l in range(1, k + 1)), "dp")


def parse_solvers(specs: Iterable[str]) -> list[Solver]:
    """Each solver once, in the order given, with `paper` spelt out."""
    spelt = (one for spec in specs for one in (PAPER if spec.strip() == "paper" else [spec]))
    return list(dict.fromkeys(map(parse_solver, spelt)))


def parse_solver(spec: str) -> Solver:
    name, _, settings = (part.strip() for part in spec.partition(":"))
    if name == "paper":
        raise InputError("`paper` stands for eleven solvers, and one is needed here, such as dp or local:k=4,l=3.")
    if name not in SOLVERS:
        close = difflib.get_close_matches(name.lower(), [*SOLVERS, "paper"], 1)
        hint = f"Did you mean {close[0]}? " if close else ""
        if re.match(r"\w+[, ]+[a-z]+\b(?!=)", spec):
            hint = "Give --solver once for each. "
        raise InputError(f"Unknown solver {spec!r}. {hint}The solvers are {', '.join(SOLVERS)}.")
    solver = SOLVERS[name]
    takes = f"{name} takes {', '.join(solver.model_fields) or 'no settings'}"
    values: dict[str, str] = {}
    for setting in filter(str.strip, settings.split(",")):
        key, equals, value = (part.strip() for part in setting.partition("="))
        if not equals or key not in solver.model_fields or key in values:
            raise InputError(f"Solver {spec!r}: cannot use {setting!r}. {takes}; write each once, as key=value.")
        values[key] = value
    try:
        return solver.model_validate(values)
    except ValidationError as error:
        first = error.errors()[0]
        why = first["msg"].removeprefix("Value error, ").replace("Input", "it").replace("Field", "it is")
        raise InputError(f"Solver {spec!r}: {''.join(f'{key}: ' for key in first['loc'])}{why}. {takes}.") from None
