"""Writes a model as ARPA text, in the form that lmplz gives it."""

from typing import BinaryIO

import pyarrow as pa
import pyarrow.compute as pc

from reorder.corpus.sentences import Spellings
from reorder.jit import Floats
from reorder.lm.ngrams import NGramModel

_BLOCK = 1 << 18
_TAB, _SPACE, _NEWLINE, _NOTHING = (pa.scalar(text, pa.large_binary()) for text in (b"\t", b" ", b"\n", b""))


def write_arpa(model: NGramModel, stream: BinaryIO) -> None:
    stream.write(b"\\data\\\n")
    stream.writelines(b"ngram %d=%d\n" % pair for pair in enumerate(model.counts, 1))
    for order, grams in enumerate(model.grams, 1):
        stream.write(b"\n\\%d-grams:\n" % order)
        for start in range(0, len(grams.words), _BLOCK):
            block = slice(start, start + _BLOCK)
            words = [model.vocabulary.take(grams.words[block, position]) for position in range(order)]
            fields = [_digits(grams.log10_prob[block]), pc.binary_join_element_wise(*words, _SPACE)]
            if order < len(model.grams):
                fields.append(_digits(grams.backoff[block]))
            lines = pc.binary_join_element_wise(pc.binary_join_element_wise(*fields, _TAB), _NOTHING, _NEWLINE)
            text = Spellings.of(lines)
            stream.write(text.data[text.offsets[0] : text.offsets[-1]].data)
    stream.write(b"\n\\end\\\n")


def _digits(values: Floats) -> pa.Array:
    """The shortest decimal that reads back as the same float32."""
    return pa.array(values).cast(pa.large_string()).cast(pa.large_binary())
