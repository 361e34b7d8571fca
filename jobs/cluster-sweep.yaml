# A large sweep on a Ray cluster. Every node must be able to reach these URIs. Send it with:
#   ray job submit --working-dir jobs -- reorder sweep --job cluster-sweep.yaml
inputs: s3://your-bucket/sentences/
lm: s3://your-bucket/models/trigram.klm
out: s3://your-bucket/runs/sweep
address: auto
solver: paper
details: false
