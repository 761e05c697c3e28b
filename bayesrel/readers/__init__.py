"""From files and DataFrames to records, cycles and readings of wear."""
