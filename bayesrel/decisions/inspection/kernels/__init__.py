"""Compiled wear. Paths are drawn first, so that every policy can be tried on the same ones."""
