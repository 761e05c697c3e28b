"""Cycles of working and repair."""
