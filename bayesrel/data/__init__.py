"""Failure records, and the tables that they come from."""
