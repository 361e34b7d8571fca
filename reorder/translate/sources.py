"""What the derivations of a search graph translate: the input's arcs, and their links to the target's words."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from reorder.corpus.sentences import Ragged, offsets_of
from reorder.jit import Ints
from reorder.positions import Span
from reorder.search.hypergraph import END_OF_EDGE, FIRST_GAP, NONE, Derivations
from reorder.translate.decoding.decoder import Decoded, Decoder
from reorder.translate.source_graph import SourceGraph


class _EdgeSource(NamedTuple):
    arcs: list[int]  # Under its rule's own words.
    linked_arcs: list[list[int]]  # For each of its rule's target words.


@dataclass(frozen=True)
class Sources:
    """The derivations of an n-best list share most of their edges, so each edge is looked at once."""

    decoder: Decoder
    decoded: Decoded
    graph: SourceGraph
    _of_edge: dict[int, _EdgeSource] = field(default_factory=dict)

    def path(self, steps: list[tuple[int, int]]) -> list[int]:
        """The arcs that one derivation translates, in the graph's order."""
        return sorted(arc for symbol, edge in steps if symbol == END_OF_EDGE for arc in self._source(edge).arcs)

    def links(self, derivations: Derivations) -> Ragged:
        """[derivation] a position in the sentence and one in the translation, for each link."""
        words = derivations.words()
        edges, edge_of_word = np.unique(derivations.edges[derivations.symbols != END_OF_EDGE], return_inverse=True)
        by_edge = [self._source(edge).linked_arcs for edge in edges.tolist()]
        by_rule_word = [arcs for own in by_edge for arcs in own]
        rule_words = Ragged(
            np.array([arc for arcs in by_rule_word for arc in arcs], np.int64),
            offsets_of(np.array(list(map(len, by_rule_word)), np.int64)),
        )
        first_of_edge = offsets_of(np.array(list(map(len, by_edge)), np.int64))
        place_in_rule = _earlier_equals(words.owners * len(edges) + edge_of_word)
        linked = rule_words.take(first_of_edge[edge_of_word] + place_in_rule)

        sources = np.array(self.graph.positions, np.int64)[linked.values]
        targets = linked.owners - words.offsets[words.owners[linked.owners]]
        return Ragged(np.column_stack([sources, targets]).ravel(), 2 * linked.offsets[words.offsets])

    def _source(self, edge: int) -> _EdgeSource:
        if edge not in self._of_edge:
            self._of_edge[edge] = self._look_at(edge)
        return self._of_edge[edge]

    def _look_at(self, edge: int) -> _EdgeSource:
        found = self.decoded.graph
        record = found.edges[edge]
        rule, entry = int(record["rule"]), self.decoded.entries[record["rule"]]
        # The gap that a phrase is added to is none of the table's.
        symbols = found.rules.row(rule).tolist()[self.decoder.search.appends :]
        tails = [record["tails"][FIRST_GAP - symbol] for symbol in symbols if symbol < 0]
        gaps = sorted(self._span(found.nodes[tail]["first_edge"]) for tail in tails)
        side = self._source_side(entry, symbols, gaps)
        arcs = self._arcs(self._span(edge), side) if side else []
        linked: dict[int, list[int]] = {place: [] for place, symbol in enumerate(symbols) if symbol >= 0}
        if side:
            table_links = self.decoder.models.table.entries.links
            for at, place in [(0, 0)] if entry == NONE else table_links.row(entry).reshape(-1, 2).tolist():
                linked[place].append(arcs[at])
        return _EdgeSource([arc for arc in arcs if arc != NONE], list(linked.values()))

    def _span(self, edge: int) -> Span:
        record = self.decoded.graph.edges[edge]
        return Span(int(record["start"]), int(record["stop"]))

    def _source_side(self, entry: int, symbols: list[int], gaps: list[Span]) -> list[str | Span]:
        """A rule's source words and its gaps. A join has none."""
        models = self.decoder.models
        if entry == NONE:
            spelling = models.vocabulary(self.graph.words)
            return [spelling[word] for word in symbols if word >= 0]
        entries = models.table.entries
        side = entries.sources.row(int(np.searchsorted(entries.first_entry, entry, "right")) - 1).tolist()
        return [gaps[FIRST_GAP - symbol] if symbol < 0 else models.table.source_words[symbol] for symbol in side]

    def _arcs(self, span: Span, side: list[str | Span]) -> list[int]:
        """For each symbol of a source side, its arc; NONE for a gap."""
        if not self.graph.is_sentence:
            return self.graph.path(*span, side, self.decoder.input_weights) or []
        arcs, arc = [], span.start
        for symbol in side:
            arcs.append(NONE if isinstance(symbol, Span) else arc)
            arc = symbol.stop if isinstance(symbol, Span) else arc + 1
        return arcs


def _earlier_equals(keys: Ints) -> Ints:
    """[key] how many before it are the same."""
    order = np.argsort(keys, kind="stable")
    counts = np.empty(len(keys), np.int64)
    counts[order] = np.arange(len(keys)) - np.searchsorted(keys[order], keys[order])
    return counts
