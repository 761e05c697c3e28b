"""Telling a table's layout, and reading each that is no plain log."""
