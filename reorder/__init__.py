"""Find the best order of a sentence's words under a language model, and compare searches over whole corpora.

The names in `__all__` are the public interface. Everything else is private.
"""

import importlib
from typing import TYPE_CHECKING, Any

from reorder.errors import InputError, ReorderError, RunError
from reorder.version import __version__

if TYPE_CHECKING:
    from reorder.alignment.aligner import align
    from reorder.alignment.links import AlignedSentence
    from reorder.lm.model import Model, load_model
    from reorder.metrics.scores import Score, score
    from reorder.ordering.job import order_corpus
    from reorder.ordering.orderer import Ordering, order, order_many
    from reorder.preorder.evaluation import evaluate_orders
    from reorder.preorder.job import preorder_corpus
    from reorder.preorder.model import Preorderer, load_preorderer
    from reorder.preorder.training import train_preorderer
    from reorder.report.page import write_report
    from reorder.search.constraints import count_ibm, count_itg, is_ibm, is_itg, itg_tree
    from reorder.search.word_graph import WordGraph
    from reorder.study.results import Study, open_study
    from reorder.study.run import run_study
    from reorder.sweep.results import Run, open_run
    from reorder.sweep.run import run_sweep
    from reorder.translate.job import translate_corpus
    from reorder.translate.loading import load_translator
    from reorder.translate.moses.export import export_translator
    from reorder.translate.training.pipeline import train_translator
    from reorder.translate.translation import Translation
    from reorder.translate.translator import Translator

__all__ = [
    "AlignedSentence",
    "InputError",
    "Model",
    "Ordering",
    "Preorderer",
    "ReorderError",
    "Run",
    "RunError",
    "Score",
    "Study",
    "Translation",
    "Translator",
    "WordGraph",
    "__version__",
    "align",
    "count_ibm",
    "count_itg",
    "evaluate_orders",
    "export_translator",
    "is_ibm",
    "is_itg",
    "itg_tree",
    "load_model",
    "load_preorderer",
    "load_translator",
    "open_run",
    "open_study",
    "order",
    "order_corpus",
    "order_many",
    "preorder_corpus",
    "run_study",
    "run_sweep",
    "score",
    "train_preorderer",
    "train_translator",
    "translate_corpus",
    "write_report",
]

# Imported on first use, so that `reorder --help` does not wait for numba and Arrow.
_MODULES = {
    "reorder.alignment.aligner": ("align",),
    "reorder.alignment.links": ("AlignedSentence",),
    "reorder.lm.model": ("Model", "load_model"),
    "reorder.metrics.scores": ("Score", "score"),
    "reorder.ordering.job": ("order_corpus",),
    "reorder.ordering.orderer": ("Ordering", "order", "order_many"),
    "reorder.preorder.evaluation": ("evaluate_orders",),
    "reorder.preorder.job": ("preorder_corpus",),
    "reorder.preorder.model": ("Preorderer", "load_preorderer"),
    "reorder.preorder.training": ("train_preorderer",),
    "reorder.report.page": ("write_report",),
    "reorder.search.constraints": ("count_ibm", "count_itg", "is_ibm", "is_itg", "itg_tree"),
    "reorder.search.word_graph": ("WordGraph",),
    "reorder.study.results": ("Study", "open_study"),
    "reorder.study.run": ("run_study",),
    "reorder.sweep.results": ("Run", "open_run"),
    "reorder.sweep.run": ("run_sweep",),
    "reorder.translate.job": ("translate_corpus",),
    "reorder.translate.loading": ("load_translator",),
    "reorder.translate.moses.export": ("export_translator",),
    "reorder.translate.training.pipeline": ("train_translator",),
    "reorder.translate.translation": ("Translation",),
    "reorder.translate.translator": ("Translator",),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for module, names in _MODULES.items():
            if name in names:
                return getattr(importlib.import_module(module), name)
        raise AttributeError(f"module 'reorder' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
