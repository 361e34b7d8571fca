# He and Liang's experiment to the letter: their eleven solvers, their formula, five shuffles, under ten words.
# The paths are what `reorder demo` leaves. For your own: reorder sweep FILES --lm MODEL --job jobs/paper.yaml
inputs: reorder-demo/speeches.parquet
lm: reorder-demo/trigram.klm
out: runs/paper
solver: paper
objective: paper
seeds: 5
min-words: 3
max-words: 9
