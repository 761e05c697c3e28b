"""Finding maxima and their profiles."""
