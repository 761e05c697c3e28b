"""The file of a saved fit, and its migrations."""
