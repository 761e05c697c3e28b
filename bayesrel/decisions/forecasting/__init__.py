"""Forecasts, and how they would have done in the past."""
