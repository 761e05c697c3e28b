"""Baselines, repair effects and starts; their likelihood, simulation and PyMC model."""
