# A Ray cluster on AWS for large sweeps: one head, and spot workers that scale from zero. See docs/clusters.md.
#   python -m build --wheel && ray get-auth-token --generate && ray up cluster.yaml
cluster_name: reorder
max_workers: 16
upscaling_speed: 2.0
idle_timeout_minutes: 5

provider:
  type: aws
  region: us-west-2
  cache_stopped_nodes: false

auth:
  ssh_user: ubuntu

docker:
  image: rayproject/ray:2.61.0-py311-cpu
  container_name: reorder
  run_options:
    - --env RAY_AUTH_MODE=token
    - --env RAY_USAGE_STATS_ENABLED=0
    - --ulimit nofile=65536:65536

head_node_type: head
available_node_types:
  head:
    resources: {CPU: 0}  # The driver and the reducer keep it to themselves.
    node_config:
      InstanceType: m7i.xlarge
  spot:
    min_workers: 0
    max_workers: 16
    resources: {}
    node_config:
      InstanceType: c7a.8xlarge
      InstanceMarketOptions: {MarketType: spot}
      # Workers read and write S3 themselves. The launcher makes this profile for the head.
      IamInstanceProfile: {Name: ray-autoscaler-v1}

file_mounts:
  ~/reorder/dist: ./dist
  ~/reorder/constraints.txt: ./constraints.txt
  ~/.ray/auth_token: ~/.ray/auth_token

setup_commands:
  - command -v g++ || (sudo apt-get update && sudo apt-get install -y g++ make)
  - pip install --constraint ~/reorder/constraints.txt ~/reorder/dist/word_reorder-*.whl

head_start_ray_commands:
  - ray stop
  - >-
    RAY_AUTH_MODE=token ray start --head --port=6379 --dashboard-host=127.0.0.1 --disable-usage-stats
    --autoscaling-config=~/ray_bootstrap_config.yaml

worker_start_ray_commands:
  - ray stop
  - RAY_AUTH_MODE=token ray start --address=$RAY_HEAD_IP:6379 --disable-usage-stats
