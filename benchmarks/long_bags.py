"""`exact` on 20 runs of 41 to 60 words, cut from Europarl's running text, beside the release.

python benchmarks/long_bags.py [dev]
"""

import json
import statistics
import sys

from bench import DATA, ROOT, europarl_model, lines, table, verdict
from checkouts import RELEASE, checkout_of, python

SEARCH = """
import json, sys, time, reorder
model, bags = reorder.load_model(sys.argv[1]), sys.argv[2:]
reorder.order(bags[0], model, "exact:budget=2000000")
began, found = time.process_time(), list(reorder.order_many(bags, model, "exact"))
print(json.dumps([time.process_time() - began, [(one.hypothesis, one.log10_prob, one.gap) for one in found]]))
"""
words = " ".join(lines(DATA / f"europarl/{'dev' if sys.argv[1:] else 'test'}.txt.xz")).split()
bags = [" ".join(words[1000 * at :][: 41 + at]) for at in range(20)]
runs = [json.loads(python(checkout, "-c", SEARCH, europarl_model(3), *bags)) for checkout in (checkout_of(), ROOT)]
rows = []
for name, (seconds, found) in zip((RELEASE, "now"), runs, strict=True):
    _, scores, gaps = zip(*found, strict=True)
    rows.append(
        [name, gaps.count(0), f"{seconds / len(bags):.2f}", f"{statistics.mean(scores):.3f}", f"{max(gaps):.2f}"]
    )
table(["", "proved", "CPU s a bag", "mean log10 P", "largest gap"], rows)
(old_seconds, old), (seconds, new) = runs
verdict("Proved", rows[1][1], at_least=19)
verdict("Times faster", old_seconds / seconds, at_least=3)
changed = sum(before[:2] != now[:2] for before, now in zip(old, new, strict=True) if before[2] == 0)
verdict("Proved orders that changed", changed, at_most=0)
