"""Work orders, read as cycles of working and repair."""
