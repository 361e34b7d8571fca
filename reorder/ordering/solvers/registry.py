"""The solvers by name, and the reading of specs such as `local:k=4,l=3`."""

from collections.abc import Iterable

from reorder.errors import InputError
from reorder.ordering.solvers.auto import Auto
from reorder.ordering.solvers.base import Solver
from reorder.ordering.solvers.beam import Beam
from reorder.ordering.solvers.dp import HeldKarp
from reorder.ordering.solvers.exact import Exact
from reorder.ordering.solvers.ibm import FirstUncovered
from reorder.ordering.solvers.itg import InversionTransduction
from reorder.ordering.solvers.local import Local
from reorder.ordering.solvers.mbr import MinimumRisk
from reorder.ordering.solvers.neural import Neural
from reorder.ordering.solvers.rerank import Rerank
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
        Neural,
        Rerank,
    )
}
PAPER = (*(f"local:k={k},l={l}" for k in range(1, 5) for l in range(1, k + 1)), "dp")


def parse_solvers(specs: Iterable[str]) -> list[Solver]:
    """Each solver once, in the order given, with `paper` as the eleven that it stands for."""
    each = (one for spec in specs for one in (PAPER if spec.strip() == "paper" else [spec]))
    return list(dict.fromkeys(map(parse_solver, each)))


def parse_solver(spec: str) -> Solver:
    if isinstance(spec, str) and spec.strip() == "paper":
        raise InputError("`paper` stands for eleven solvers, and one is needed here, such as dp or local:k=4,l=3.")
    return parse_spec(spec, SOLVERS, "solver")


def check_needs_no_ngrams(solver: Solver) -> None:
    if solver.needs_ngrams:
        raise InputError(
            f"--lm is required for the solver {solver}. Give an ARPA file or a KenLM binary, or use --solver neural."
        )
