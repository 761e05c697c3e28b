"""Panels of experts: their units, scores, weights and pools."""
