"""A repair model laid over a record: its likelihood, posterior and replicates."""
