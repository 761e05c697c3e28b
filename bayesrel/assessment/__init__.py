"""Judging fits: DIC, evidence, comparison, predictive checks, and tests of trend and of fit."""
