"""Reads and checks all that training takes, before any long work."""

import functools
import json
import logging
import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from reorder.alignment.reader import read_aligned
from reorder.checks import several
from reorder.corpus.sentences import Ragged
from reorder.errors import InputError
from reorder.extras import require
from reorder.lm.model import Model, as_model
from reorder.search.word_graph import Arc
from reorder.storage.locations import Location, PathLike
from reorder.storage.serialising import array_bytes, arrays_of, json_bytes
from reorder.translate.folder import signature
from reorder.translate.options import TrainingOptions
from reorder.translate.training.bitext import SOURCE, TARGET, Bitext, digest_of
from reorder.translate.training.cleaning import clean
from reorder.translate.training.development import Sentence, Split, hold_out, read_development, set_apart

log = logging.getLogger(__name__)
_SAMPLE_PAIRS = 1000


@dataclass(frozen=True)
class Training:
    """The inputs, read and checked."""

    split: Split
    has_links: bool
    lm: Model | None
    options: TrainingOptions
    pairs: dict[str, Any]  # How many were read, used and left out.

    @functools.cached_property
    def digests(self) -> dict[str, str]:
        bitext = self.split.training
        return {
            "source": bitext.digest(SOURCE),
            "target": bitext.digest(TARGET),
            "links": digest_of(bitext.links) if self.has_links else "",
            "development": signature(self.split.development),
            "lm": self.lm.digest if self.lm else "",
        }

    def to_bytes(self) -> bytes:
        """For workers, which get the options and any language model in other ways."""
        bitext = self.split.training
        rows = dict(zip(("source", "target", "links"), (*bitext.sentences, bitext.links), strict=True))
        arrays = {f"{name}_{part}": array for name, own in rows.items() for part, array in own._asdict().items()}
        rest = json_bytes([bitext.words, self.split.development, self.has_links, self.pairs])
        return array_bytes(arrays | {"rest": np.frombuffer(rest, np.uint8)})

    @classmethod
    def from_bytes(cls, content: bytes, options: TrainingOptions) -> "Training":
        arrays = arrays_of(content)
        words, listed, has_links, pairs = json.loads(arrays["rest"].tobytes())
        source, target, links = (
            Ragged(arrays[f"{name}_values"], arrays[f"{name}_offsets"]) for name in ("source", "target", "links")
        )
        development = [Sentence(own, wanted, arcs and [Arc(*arc) for arc in arcs]) for own, wanted, arcs in listed]
        return cls(
            Split(Bitext(tuple(words), (source, target), links), development, {}), has_links, None, options, pairs
        )


def read_training(
    source: PathLike,
    target: PathLike | None,
    alignment: PathLike | None,
    dev_source: PathLike | None,
    dev_target: PathLike | Sequence[PathLike],
    lm: Model | PathLike | None,
    options: TrainingOptions,
) -> Training:
    is_one = isinstance(dev_target, str | os.PathLike | Location)
    references = list(map(Location.of, several("dev_target", [dev_target] if is_one else dev_target, "paths")))
    if (dev_source is None) != (not references) or (options.dev_format == "plf" and not references):
        raise InputError("Give --dev-source and --dev-target together, or neither to have some pairs held out.")
    if alignment is None:
        require("thot.alignment", "preorder", "Training without --alignment")
    elif options.tokenize != "ascii":
        raise InputError("--tokenize words would move the words that --alignment counts. Leave out one of the two.")
    source = Location.of(source)
    if target is not None and source == Location.of(target) and source.is_pipe():
        raise InputError(f"{source}: a pipe can be read only once. Give a file for each side.")
    model = None if lm is None else as_model(lm, options.encoding).as_probing()
    development = [] if dev_source is None else read_development(Location.of(dev_source), references, options)

    bitext, left_out = clean(
        read_aligned(source, target, alignment, options), alignment is not None, options, str(source)
    )
    if model:
        _check_language(model, bitext)
    if dev_source is not None:
        split = set_apart(bitext, development, Location.of(dev_source))
    else:
        split = hold_out(bitext) if options.rounds else Split(bitext, [], {})
    if alignment is not None and not len(split.training.links.values):
        raise InputError(
            f"{Location.of(alignment)}: no training pair has a link. Leave out --alignment to have the text aligned."
        )
    read = len(bitext) + sum(left_out.values())
    pairs = {"read": read, "used": len(split.training), "left_out": left_out | split.left_out}
    return Training(split, alignment is not None, model, options, pairs)


def _check_language(model: Model, bitext: Bitext) -> None:
    sample = bitext.take(np.arange(min(len(bitext), _SAMPLE_PAIRS)))
    sources, targets = ([word for words in sample.tokens(side) for word in words] for side in (SOURCE, TARGET))
    known_sources, known_targets = (np.mean([word in model for word in words]) for words in (sources, targets))
    if known_sources > known_targets + 0.2:
        raise InputError(
            f"{model.location}: it knows {known_sources:.0%} of the source's words and {known_targets:.0%} of the "
            "target's. Give a model of the target language, or swap --source and --target."
        )
    if known_targets < 0.8:
        log.warning(f"{model.location}: it knows only {known_targets:.0%} of the target's words. Check their case.")
