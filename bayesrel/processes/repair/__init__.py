"""Failures of repairable systems: baselines, effects of repair, and late starts."""
