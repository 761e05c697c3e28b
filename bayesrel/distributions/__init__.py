"""The processes inside PyMC."""
