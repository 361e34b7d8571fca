"""The search behind the solver `neural`. All its costs are in nats."""
