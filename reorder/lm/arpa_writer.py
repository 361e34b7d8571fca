"""Writes a model as ARPA text, in the form that lmplz gives it."""

import functools
import itertools
from collections.abc import Iterator
from typing import BinaryIO

import pyarrow as pa
import pyarrow.compute as pc

from reorder.corpus.sentences import Spellings
from reorder.jit import Floats
from reorder.lm.kneser_ney import TrainedModel
from reorder.lm.ngrams import Grams, NGramModel

_BLOCK = 1 << 16


def write_arpa(model: NGramModel | TrainedModel, stream: BinaryIO) -> None:
    stream.write(b"\\data\\\n")
    stream.writelines(b"ngram %d=%d\n" % pair for pair in enumerate(model.counts, 1))
    each = model.budget.map if isinstance(model, TrainedModel) else map
    for order in range(1, len(model.counts) + 1):
        stream.write(b"\n\\%d-grams:\n" % order)
        blocks = itertools.chain.from_iterable(map(_small_blocks, model.blocks(order)))
        stream.writelines(each(functools.partial(_lines, model.vocabulary, order < len(model.counts)), blocks))
    stream.write(b"\n\\end\\\n")


def _small_blocks(grams: Grams) -> Iterator[Grams]:
    for start in range(0, len(grams.words), _BLOCK):
        block = slice(start, start + _BLOCK)
        yield Grams(grams.words[block], grams.log10_prob[block], grams.backoff[block])


def _lines(vocabulary: pa.Array, has_backoff: bool, grams: Grams) -> bytes:
    tab, space, newline, nothing = (pa.scalar(text, pa.large_binary()) for text in (b"\t", b" ", b"\n", b""))
    words = [vocabulary.take(position) for position in grams.words.T]
    fields = [_digits(grams.log10_prob), pc.binary_join_element_wise(*words, space)]
    if has_backoff:
        fields.append(_digits(grams.backoff))
    text = Spellings.of(pc.binary_join_element_wise(pc.binary_join_element_wise(*fields, tab), nothing, newline))
    return text.data[text.offsets[0] : text.offsets[-1]].tobytes()


def _digits(values: Floats) -> pa.Array:
    """The shortest decimal that reads back as the same float32."""
    return pa.array(values).cast(pa.large_string()).cast(pa.large_binary())
