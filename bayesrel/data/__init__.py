"""Records, cycles and readings of wear, as checked values that know nothing of files."""
