"""Memory as the corpus grows tenfold, and what a second worker adds to a large model."""

import contextlib
from collections import Counter

import psutil

from bench import WORK, europarl_model, roles_while_running, short_sentences, table, verdict


def watched(rows, model, workers):
    return roles_while_running(
        "sweep", short_sentences(rows), "--lm", model, "--out", WORK / "run", "--overwrite", "--workers", workers
    )


peaks = {}
for rows in (100_000, 1_000_000):
    peaks[rows] = Counter()
    for roles in watched(rows, europarl_model(3), 2):
        with contextlib.suppress(psutil.Error):
            peaks[rows] |= Counter(
                {role: max(one.memory_info().rss for one in found) for role, found in roles.items() if found}
            )
ROLES = ["command", "driver", "reducer", "worker"]
table(
    ["sentences", *(f"{role}, peak MB" for role in ROLES)],
    [[f"{rows:,}", *(peak[role] >> 20 for role in ROLES)] for rows, peak in peaks.items()],
)

model, shares = europarl_model(5), {}
for workers in (1, 2):
    shares[workers] = (0, 0)
    for roles in watched(100_000, model, workers):
        with contextlib.suppress(psutil.Error):
            maps = [entry for one in roles["command"] + roles["worker"] for entry in one.memory_maps()]
            mapped = [entry for entry in maps if entry.path == str(model)]
            if len(mapped) > workers:
                shares[workers] = max(
                    shares[workers],
                    (sum(entry.rss for entry in mapped) >> 20, sum(entry.pss for entry in mapped) >> 20),
                )
table(
    ["workers", f"resident MB of the {model.stat().st_size >> 20} MB model, summed", "proportional set size, MB"],
    [[n, *sizes] for n, sizes in shares.items()],
)
verdict(
    "Largest growth at ten times the sentences",
    max(peaks[1_000_000][role] / peaks[100_000][role] for role in ROLES),
    at_most=1.2,
)
verdict("The model's proportional size, two workers over one", shares[2][1] / shares[1][1], at_most=1.05)
