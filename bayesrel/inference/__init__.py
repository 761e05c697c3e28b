"""Sampling, convergence, maximum likelihood, and the fit."""
