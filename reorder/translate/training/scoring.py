"""Counts the instances, and writes the table with its probabilities.

Instances are sorted into parts by the top bits of a hash, once by source and once by target. Each part is then counted
on its own, so memory holds one part at a time, and the parts by source follow each other in the table's order.
"""

from collections.abc import Callable
from typing import BinaryIO, NamedTuple

import numpy as np

from reorder.corpus.sentences import offsets_of
from reorder.errors import InputError
from reorder.jit import Bits, Floats, Ints, Records, kernel
from reorder.search.hash_table import group_equal
from reorder.search.hypergraph import NONE
from reorder.storage.locations import Location
from reorder.storage.scratch import Room, Spill
from reorder.translate.features import LOWEST_LOG
from reorder.translate.table import ORIENTATIONS, TOWARDS_NEXT, Entries, TableWriter, find_key
from reorder.translate.training.bitext import SOURCE, TARGET, Bitext
from reorder.translate.training.extraction import Extraction, extract
from reorder.translate.training.instances import Text, describe, links_of, sides_of
from reorder.translate.training.lexicon import lexical_scores

MAX_TRANSLATIONS = 100  # Of one source side. The decoder takes its 20 from among them.
_PART_BITS = 8
_DISCOUNTED = 10  # Good-Turing applies to counts below this.
_ORIENTATION_PRIOR = 0.5
_TALLY = np.dtype([("key", "u8", 2), ("weight", "f4")])
_ODD = np.uint64(0xD6E8FEB86659FD93)  # Keeps two hashes apart when they are added.


class _Totals(NamedTuple):
    """What scoring a part needs to know of the whole corpus."""

    shared_targets: Bits  # The rising keys of the target sides that have several sources.
    target_counts: Floats
    discounts: Floats  # [count] the share of it that Good-Turing leaves
    pairs: int


def write_table(
    bitext: Bitext,
    extraction: Extraction,
    stream: BinaryIO,
    memory: int,
    near: Location,
    progress: Callable[[float], object],
) -> dict[str, int]:
    """Instances past `memory` bytes wait on disk beside `near`. `progress` gets the share done. Gives counts."""
    text = Text(bitext.sentences, lexical_scores(bitext), bitext.links)
    parts = 1 << _PART_BITS
    room = Room(memory, near)
    by_source, by_target = Spill(parts, room), Spill(parts, room)
    instances = 0
    for block, done in extract(text, extraction):
        describe(text, block)
        tallies = np.empty(len(block), _TALLY)
        tallies["key"], tallies["weight"] = block["key"], block["weight"]
        by_source.add(block, _part_of(block, SOURCE))
        by_target.add(tallies, _part_of(block, TARGET))
        instances += len(block)
        progress(0.3 * done / len(bitext))
    if not instances:
        raise InputError("No phrase pair agrees with the links. Check that they belong to these sentences.")
    totals = _add_up(by_target)
    del by_target

    with TableWriter(totals.pairs, near) as writer:
        for done, part in enumerate(by_source, 1):
            if len(part):
                writer.add(_scored(text, part, totals, extraction))
            progress(0.4 + 0.6 * done / parts)
        del by_source
        counts = {"instances": instances, "entries": writer.entries, "pruned": totals.pairs - writer.entries}
        writer.finish(*bitext.words, stream)
    return counts | {"spilled_bytes": room.spilled_bytes}


def _part_of(instances: Records, side: int) -> Ints:
    return (instances["key"][:, side] >> np.uint64(64 - _PART_BITS)).astype(np.uint16)


def _pair_keys(instances: Records) -> Bits:
    return instances["key"][:, SOURCE] * _ODD + instances["key"][:, TARGET]


def _sums(groups: Ints, weights: Floats) -> Floats:
    return np.bincount(groups, weights).astype(np.float64, copy=False)


def _whole(counts: Floats) -> Ints:
    """A rule's count can be a fraction. For discounting it is rounded up."""
    return np.clip(np.ceil(counts - 1e-5), 1, _DISCOUNTED + 1).astype(np.int64)


def _add_up(by_target: Spill) -> _Totals:
    keys, counts = [], []
    counts_of_counts = np.zeros(_DISCOUNTED + 2, np.int64)
    for tallies in by_target:
        pair_of_tally, firsts = group_equal(_pair_keys(tallies))
        pair_counts = _sums(pair_of_tally, tallies["weight"])
        counts_of_counts += np.bincount(_whole(pair_counts), minlength=len(counts_of_counts))
        targets, target_of_pair = np.unique(tallies["key"][firsts, TARGET], return_inverse=True)
        is_shared = np.bincount(target_of_pair) > 1
        keys.append(targets[is_shared])
        counts.append(_sums(target_of_pair, pair_counts)[is_shared].astype(np.float32))
    discounts = good_turing(counts_of_counts)
    return _Totals(np.concatenate(keys), np.concatenate(counts), discounts, int(counts_of_counts.sum()))


def good_turing(counts_of_counts: Ints) -> Floats:
    """[count] its discount, kept rising and at most 1 (Foster, Kuhn and Johnson 2006)."""
    discounts = np.ones(len(counts_of_counts))
    discounts[0] = 0.01
    for count in range(1, _DISCOUNTED):
        estimate = (count + 1) / count * (counts_of_counts[count + 1] + 0.1) / (counts_of_counts[count] + 0.1)
        discounts[count] = max(discounts[count - 1], min(1.0, estimate))
    return discounts


def _scored(text: Text, instances: Records, totals: _Totals, extraction: Extraction) -> Entries:
    pair_keys = _pair_keys(instances)
    pair_of_instance, _ = group_equal(pair_keys)
    counts = _sums(pair_of_instance, instances["weight"])
    examples = np.take(instances, _commonest_linking(instances, pair_keys, pair_of_instance))

    # By source, and then the likeliest translation first.
    ranked = np.lexsort((-examples["lexical"].sum(axis=1), -counts, examples["key"][:, SOURCE]))
    keys, firsts, sizes = np.unique(examples["key"][ranked, SOURCE], return_index=True, return_counts=True)
    source_counts = np.add.reduceat(counts[ranked], firsts)
    kept = ranked[np.arange(len(ranked)) - np.repeat(firsts, sizes) < MAX_TRANSLATIONS]
    sizes = np.minimum(sizes, MAX_TRANSLATIONS)
    first_entry = offsets_of(sizes)
    examples, counts = np.take(examples, kept), counts[kept]

    discounted = counts * totals.discounts[_whole(counts)]
    target_counts = _target_counts(examples["key"][:, TARGET].copy(), counts, totals)
    scores = np.column_stack(
        [
            np.log(discounted / target_counts),
            examples["lexical"][:, SOURCE],
            np.log(discounted / np.repeat(source_counts, sizes)),
            examples["lexical"][:, TARGET],
        ]
    )
    return Entries(
        keys,
        first_entry,
        sides_of(text, np.take(examples, first_entry[:-1]), SOURCE),
        sides_of(text, examples, TARGET),
        links_of(text, examples),
        np.clip(scores, LOWEST_LOG, 0),
        _orientation_scores(instances, pair_of_instance, kept) if not extraction.gaps else np.empty((0, ORIENTATIONS)),
    )


def _commonest_linking(instances: Records, pair_keys: Bits, pair_of_instance: Ints) -> Ints:
    """[pair] its first instance with its commonest links. Two linkings are told apart by their lexical weights."""
    lexical_bits = np.ascontiguousarray(instances["lexical"]).view(np.uint64).reshape(-1)
    linking_of_instance, firsts = group_equal(pair_keys * _ODD + lexical_bits)
    counts = _sums(linking_of_instance, instances["weight"])
    pair_of_linking = pair_of_instance[firsts]
    highest = np.zeros(pair_of_instance.max() + 1)
    np.maximum.at(highest, pair_of_linking, counts)
    is_commonest = counts == highest[pair_of_linking]
    chosen = np.full(len(highest), len(instances))
    np.minimum.at(chosen, pair_of_linking[is_commonest], firsts[is_commonest])
    return chosen


@kernel
def _target_counts(keys: Bits, pair_counts: Floats, totals: _Totals) -> Floats:
    counts = pair_counts.copy()
    for pair, key in enumerate(keys):
        shared = find_key(totals.shared_targets, key)
        if shared != NONE:
            counts[pair] = totals.target_counts[shared]
    return counts


def _orientation_scores(instances: Records, pair_of_instance: Ints, kept: Ints) -> Floats:
    cells = ORIENTATIONS * pair_of_instance[:, None] + instances["orientation"] + [0, TOWARDS_NEXT]
    counts = np.bincount(cells.reshape(-1), minlength=ORIENTATIONS * (pair_of_instance.max() + 1))
    smoothed = counts.reshape(-1, ORIENTATIONS)[kept].astype(np.float32) + _ORIENTATION_PRIOR
    return np.log(smoothed / smoothed[:, :TOWARDS_NEXT].sum(axis=1, keepdims=True))
