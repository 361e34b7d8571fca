# Re-evaluates a corpus, computing only the files that changed. See nightly.cron and nightly-kuberay.yaml.
inputs: /data/sentences/
lm: /data/models/trigram.klm
out: /data/runs/nightly
solver:
  - beam
  - exact
max-words: 25
update: true
