"""Judging fits: DIC, evidence, comparison, predictive checks, and tests of trend and of fit."""

import lazy_loader

# What later layers use is listed in __init__.pyi. Each name is imported when it is first used.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
