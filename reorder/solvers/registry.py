"""The solvers by name, and the reading of specs such as `local:k=4,l=3`."""

from collections.abc import Iterable

from reorder.errors import InputError
from reorder.solvers.auto import Auto
from reorder.solvers.base import Solver
from reorder.solvers.beam import Beam
from reorder.solvers.dp import HeldKarp
from reorder.solvers.exact import Exact
from reorder.solvers.ibm import FirstUncovered
from reorder.solvers.itg import InversionTransduction
from reorder.solvers.local import Local
from reorder.solvers.mbr import MinimumRisk
from reorder.solvers.rerank import Rerank
from reorder.specs import parse_spec

SOLVERS: dict[str, type[Solver]] = {
    solver.name: solver
    for solver in (
        Auto,
        Beam,
        Exact,
        FirstUncovered,
        HeldKarp,
        InversionTransduction,
        Local,
        MinimumRisk,
        Rerank,
    )
}
PAPER = (*(f"local:k={k},l={l}" for k in range(1, 5) for l in range(1, k + 1)), "dp")


def parse_solvers(specs: Iterable[str]) -> list[Solver]:
    """Each solver once, in the order given, with `paper` spelt out."""
    spelt = (one for spec in specs for one in (PAPER if spec.strip() == "paper" else [spec]))
    return list(dict.fromkeys(map(parse_solver, spelt)))


def parse_solver(spec: str) -> Solver:
    if spec.strip() == "paper":
        raise InputError("`paper` stands for eleven solvers, and one is needed here, such as dp or local:k=4,l=3.")
    return parse_spec(spec, SOLVERS, "solver")
