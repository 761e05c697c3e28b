"""Compiled likelihoods, gradients and simulators.

Gradients are carried forward in *dual* rows: entry 0 is a value, and the rest are its derivatives, laid out
as `_layout` says. A row of width 1 carries no derivatives, and the same code then computes values alone.
"""
