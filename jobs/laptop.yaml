# The fast searches beside the exact one, on two cores, with the whole sentence scored.
# The paths are what `reorder demo` leaves. For your own: reorder sweep FILES --lm MODEL --job jobs/laptop.yaml
inputs: reorder-demo/speeches.parquet
lm: reorder-demo/trigram.klm
out: runs/laptop
solver:
  - local:k=4,l=1
  - beam
  - exact
  - mbr
max-words: 25
workers: 2
