"""Compiled futures of a system, by the same steps as its likelihood."""
