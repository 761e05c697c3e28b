"""Records simulated from a repair model."""
