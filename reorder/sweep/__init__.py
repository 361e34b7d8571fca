"""The sweep: its settings, the work on one shard, the Ray machinery that spreads it, and the run folder."""
