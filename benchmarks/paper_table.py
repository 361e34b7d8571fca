"""Better on 660 everyday sentences under each objective, beside He and Liang's Table 1."""

import reorder
from bench import DATA, WORK, table

PAPER = [347.8, 381.8, 385, 394.4, 389.6, 394, 402.8, 402.8, 412.8, 412.6, 364.2]
inputs = DATA / "everyday/short-660.txt", DATA / "europarl/trigram.klm", WORK / "run"
columns = [PAPER]
for objective in ("paper", "sentence"):
    run = reorder.run_sweep(*inputs, objective=objective, overwrite=True)
    columns.append(run.summary["better_mean"].to_pylist())
rows = zip(
    run.summary["solver"].to_pylist(),
    *([f"{mean:.1f} ({mean / 6.6:.1f}%)" for mean in column] for column in columns),
    strict=True,
)
table(["solver", "the paper, its sentences", "objective `paper`", "objective `sentence`"], list(rows))
row = reorder.run_sweep(*inputs, solver=["dp", "mbr"], seeds=100, overwrite=True).summary
table(
    ["solver, 100 seeds", "Better %", "exact match %"],
    [[one["solver"], f"{one['better_percent']:.1f}", f"{one['exact_match_percent']:.1f}"] for one in row.to_pylist()],
)
