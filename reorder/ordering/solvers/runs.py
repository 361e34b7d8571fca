"""Makes an automaton count a run of one word, such as `. . .`, so that the relaxed path cannot go on with it for ever.

Otherwise one very long run, taken with a small weight, uses up every copy of a word that is costly anywhere else.
On running text with three full stops, that alone leaves the bound several orders of magnitude short.
"""

import numpy as np

from reorder.lm.ngrams import EMPTY
from reorder.search.automaton import Automaton


def counting_runs(automaton: Automaton) -> Automaton:
    """Every order costs the same. A state that a word leads back to gets a copy for each further use of the word."""
    cost, following, end = automaton.cost, automaton.next, automaton.end
    copies = np.bincount(automaton.column)
    has_phrases = bool((automaton.size > 1).any())  # Then other units may have led to the state.
    for word in np.flatnonzero(copies > 1).tolist():
        state, used = EMPTY, 0
        while used < copies[word] and following[state, word] != state:
            state, used = following[state, word], used + 1
        if used == copies[word] or state == EMPTY:
            continue
        chain = np.arange(len(end), len(end) + copies[word] - (0 if has_phrases else used))
        rows = np.append(np.arange(len(end)), np.full(len(chain), state))
        cost, following, end = cost[rows], following[rows], end[rows]
        following[[state, *chain[:-1]], word] = chain
        cost[chain[-1], word] = np.inf
    return automaton._replace(cost=cost, next=following, end=end)
