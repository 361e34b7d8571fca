"""The driver's and the reducer's CPU time for a shard, early and late in a run of 10,000."""

import contextlib
import os

import numpy as np
import psutil

from bench import WORK, europarl_model, roles_while_running, short_sentences, table, verdict

SHARDS, ROLES = 10_000, ["driver", "reducer", "ray"]
out, samples = WORK / "shards", []
arguments = [
    "sweep",
    short_sentences(8 * SHARDS),
    "--lm",
    europarl_model(3),
    "--out",
    out,
    "--overwrite",
    "--no-details",
]
for roles in roles_while_running(*arguments, "--shard-rows", 8, pause=1):
    with contextlib.suppress(psutil.Error, FileNotFoundError):
        if roles["worker"] and roles["reducer"]:
            seconds = [sum(sum(one.cpu_times()[:2]) for one in roles[role]) for role in ROLES]
            samples.append([len(os.listdir(out / "_work/markers")), *seconds])
done, *seconds = np.array(samples).T
costs = {}
for first in (500, 3500, 6500):
    within = (first <= done) & (done <= first + 3000)
    costs[first] = [1000 * np.polyfit(done[within], column[within], 1)[0] for column in seconds]
table(
    ["shards", "driver, ms a shard", "reducer", "Ray's own processes"],
    [[f"{first:,} to {first + 3000:,}", *(f"{ms:.2f}" for ms in row)] for first, row in costs.items()],
)
for at, role in enumerate(ROLES[:2]):
    verdict(f"The {role}'s cost, late over early", costs[6500][at] / costs[500][at], at_most=1.25)
