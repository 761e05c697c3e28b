"""Panels, weights and scoring questions from tables."""
