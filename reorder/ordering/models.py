"""Names exactly the models that a command has open, so that each of its workers opens the same."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from reorder.errors import InputError
from reorder.lm.model import Model, open_model
from reorder.ordering.solvers.base import Solver
from reorder.storage.locations import Location


class _NgramFile(NamedTuple):
    location: Location
    digest: str
    encoding: str | None
    is_fast: bool  # False if the command kept the slower route, so that no worker tries to convert the model.


class Models(NamedTuple):
    ngrams: _NgramFile | None
    neural: list[str]  # The name and revision of each solver's own model.

    @classmethod
    def of(cls, model: Model | None, solvers: Sequence[Solver]) -> "Models":
        if model is None:
            return cls(None, _prepared(solvers))
        is_fast = model.fastest().tables is not None
        return cls(_NgramFile(model.location, model.digest, model.recoded_from, is_fast), _prepared(solvers))

    @property
    def files(self) -> list[Location]:
        return [self.ngrams.location] if self.ngrams else []

    @property
    def signature(self) -> dict[str, Any]:
        encoding = {"model_encoding": self.ngrams.encoding} if self.ngrams and self.ngrams.encoding else {}
        return {"model": self.ngrams and self.ngrams.digest, "neural": self.neural, **encoding}

    def opened(self, solvers: Sequence[Solver]) -> Model | None:
        """Gives the n-gram model. The solvers keep their own."""
        for found, wanted in zip(_prepared(solvers), self.neural, strict=True):
            if found != wanted:
                raise InputError(f"It has the neural model {found}, not {wanted}. Give the solver a revision=.")
        if self.ngrams is None:
            return None
        model = open_model(self.ngrams.location, self.ngrams.digest, self.ngrams.encoding)
        return model.fastest() if self.ngrams.is_fast else model


def _prepared(solvers: Sequence[Solver]) -> list[str]:
    return [model for solver in solvers if (model := solver.prepare())]
