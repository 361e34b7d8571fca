"""What a sweep does with each sentence: its settings once they are parsed and checked, without any path."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass

from reorder.corpus.tokens import Tokenizer
from reorder.errors import InputError
from reorder.metrics.shuffle import Shuffle, parse_shuffle
from reorder.ordering.solvers.base import MAX_WORDS, Solver
from reorder.ordering.solvers.registry import check_needs_no_ngrams, parse_solvers
from reorder.sweep.settings import SweepSettings

log = logging.getLogger(__name__)
_SECONDS_FOR_EACH_SEED = 2e-6
_LONG_SENTENCE = 50


@dataclass(frozen=True)
class Design:
    tokenizer: Tokenizer
    objective: str
    solvers: Sequence[Solver]
    shuffle: Shuffle
    seeds: int
    min_words: int
    max_words: int  # Within every solver's limit.
    nbest: int | None = None

    @classmethod
    def of(cls, settings: SweepSettings) -> "Design":
        solvers = parse_solvers(settings.solver)
        for solver in solvers:
            solver.check_nbest(settings.nbest or 1)
            if settings.lm is None:
                check_needs_no_ngrams(solver)
        if settings.nbest and (single := [str(solver) for solver in solvers if not solver.makes_lists]):
            log.warning(f"--nbest: these solvers find one order only, which is their whole list: {' '.join(single)}.")
        strictest = min(solvers, key=lambda solver: solver.max_words)
        max_words = min(settings.max_words, MAX_WORDS)
        if strictest.max_words < max_words:
            raise InputError(
                f"--max-words {settings.max_words} is above the limit of {strictest}, {strictest.max_words} words. "
                "Lower it, or use --solver exact or --solver beam."
            )
        return cls(
            tokenizer=Tokenizer.of(settings),
            objective=settings.objective,
            solvers=solvers,
            shuffle=parse_shuffle(settings.shuffle),
            seeds=settings.seeds,
            min_words=settings.min_words,
            max_words=max_words,
            nbest=settings.nbest,
        )

    @property
    def solver_names(self) -> list[str]:
        return [str(solver) for solver in self.solvers]

    @property
    def own_scorers(self) -> list[str]:
        return [str(solver) for solver in self.solvers if solver.has_own_score]

    @property
    def seconds_per_row(self) -> float:
        """As if every length that is allowed, up to that of a long sentence, were as common."""
        longest = min(self.max_words, max(_LONG_SENTENCE, self.min_words))
        lengths = range(min(self.min_words, longest), longest + 1)
        runs = [(solver, self.seeds if solver.reads_input else 1) for solver in self.solvers]
        searching = sum(solver.seconds(words) * times for solver, times in runs for words in lengths) / len(lengths)
        automaton = 2e-8 * longest**3
        return searching * (self.nbest or 1) ** 0.5 + _SECONDS_FOR_EACH_SEED * self.seeds + automaton
