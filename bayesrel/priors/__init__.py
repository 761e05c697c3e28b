"""Distributions, elicitation from bounds, and panels of experts."""
