"""From files and DataFrames to records, cycles and readings of wear."""

import lazy_loader

# What later layers use is listed in __init__.pyi. Each name is imported when it is first used.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
