"""The public functions. They alone take paths and keywords, and they issue the warnings."""
