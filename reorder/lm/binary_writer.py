"""Writes a model in KenLM's probing form, which every process on a machine can map from one copy."""

import functools
from collections.abc import Iterable
from typing import BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from reorder.corpus.sentences import Spellings
from reorder.jit import Flags, Ints, Records
from reorder.lm.binary import Header, Table
from reorder.lm.hashing import ngram_keys, word_keys
from reorder.lm.kneser_ney import TrainedModel
from reorder.lm.ngrams import Entries, Grams, NGramModel
from reorder.lm.table_writer import write_table


def write_binary(model: NGramModel | TrainedModel, stream: BinaryIO) -> None:
    orders: list[Iterable[Entries]]
    if isinstance(model, TrainedModel):
        header, budget = Header(model.counts), model.budget
        orders = [model.entries(order) for order in range(1, len(model.counts) + 1)]
    else:
        completed = list(map(Entries, *_completed(model.grams)))
        header, budget = _header_for(model.counts, [len(one.grams.words) for one in completed]), None
        orders = [[entries] for entries in completed]
    vocabulary, unigrams, *tables = header.tables()
    stream.write(header.to_bytes())
    stream.write(np.array([0, len(model.vocabulary)], np.uint32).tobytes())

    write_vocabulary(stream, vocabulary, model.vocabulary)
    stream.writelines(_records(unigrams, entries).data for entries in orders[0])
    stream.write(bytes(unigrams.entry.itemsize * (unigrams.slots - len(model.vocabulary))))
    for table, blocks in zip(tables, orders[1:], strict=True):
        each = budget.map if budget else map
        write_table(stream, table, each(functools.partial(_records, table), blocks), budget)
    stream.write(b"\0".join(model.vocabulary.to_pylist()) + b"\0")


def _header_for(counts: tuple[int, ...], filled: list[int]) -> Header:
    """It keeps the model's own counts, so entries that were filled in need room from the multiplier."""
    if any(size and not count for size, count in zip(filled, counts, strict=True)):
        return Header(tuple(filled))
    fullest = max(size / max(1, count) for size, count in zip(filled, counts, strict=True))
    return Header(counts, multiplier=1.5 if fullest <= 1.2 else 1.5 * fullest)


def write_vocabulary(stream: BinaryIO, table: Table, words: pa.Array) -> None:
    records = np.empty(len(words) - 1, table.entry)  # <unk> is the word that is not found.
    records["key"], records["id"] = word_keys(Spellings.of(words))[1:], np.arange(1, len(words))
    write_table(stream, table, [records], None)


def _records(table: Table, entries: Entries) -> Records:
    """Two flags ride on sign bits. A probability is stored positive if a longer n-gram ends in this one;
    a backoff is -0.0 if the n-gram cannot affect the next word, which keeps it out of states.
    """
    (words, log10_prob, backoff), is_suffix, is_context = entries
    records = np.empty(len(words), table.entry)
    is_unigram = words.shape[1] == 1
    if not is_unigram:
        records["key"] = ngram_keys(words)
    records["log10_prob"] = np.where(is_suffix, np.abs(log10_prob), log10_prob if is_unigram else -np.abs(log10_prob))
    if "backoff" in (table.entry.names or ()):
        records["backoff"] = np.where(backoff != 0, backoff, np.where(is_context, np.float32(0.0), np.float32(-0.0)))
    return records


def _completed(given: list[Grams]) -> tuple[list[Grams], list[Flags], list[Flags]]:
    """Add the suffixes and contexts that pruning left out, since a lookup reaches an n-gram through them.

    An added entry has the probability that backing off would give, and no backoff, so no score changes.
    Also says, for each order, which entries are suffixes of longer ones and which are contexts.
    """
    words = [grams.words for grams in given]
    links: dict[int, tuple[Ints, Ints]] = {}  # By order: each entry's suffix and context, one order down.
    for order in range(len(given) - 1, 0, -1):
        words[order - 1], suffix = _find_or_add(words[order - 1], words[order][:, 1:])
        words[order - 1], context = _find_or_add(words[order - 1], words[order][:, :-1])
        links[order] = suffix, context

    grams = [given[0]]
    is_suffix = [np.zeros(len(entries), np.bool_) for entries in words]
    is_context = [np.zeros(len(entries), np.bool_) for entries in words]
    for order in range(1, len(given)):
        (suffix, context), lower, known = links[order], grams[-1], len(given[order].words)
        is_suffix[order - 1][suffix] = True
        is_context[order - 1][context] = True
        backed_off = lower.log10_prob[suffix[known:]] + lower.backoff[context[known:]]
        log10_prob = np.concatenate([given[order].log10_prob, backed_off])
        grams.append(Grams(words[order], log10_prob, np.concatenate([given[order].backoff, np.zeros_like(backed_off)])))
    return grams, is_suffix, is_context


def _find_or_add(entries: Ints, wanted: Ints) -> tuple[Ints, Ints]:
    """The entries, grown by any of `wanted` that they lack, and the place of each of `wanted` among them."""
    if entries.shape[1] == 1:
        return entries, wanted[:, 0]
    keys = ngram_keys(np.ascontiguousarray(wanted))
    places = pc.index_in(pa.array(keys), pa.array(ngram_keys(entries))).fill_null(-1).to_numpy().copy()
    missing = np.flatnonzero(places < 0)
    if len(missing):
        _, first, inverse = np.unique(keys[missing], return_index=True, return_inverse=True)
        places[missing] = len(entries) + inverse
        entries = np.concatenate([entries, wanted[missing[first]]])
    return entries, places
