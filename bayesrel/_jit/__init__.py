"""Compiling and its cache. Nothing else touches the internals of Numba."""
