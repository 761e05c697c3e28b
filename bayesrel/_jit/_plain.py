"""Kernels as plain Python, under Numba's own NUMBA_DISABLE_JIT=1, so that debuggers and coverage tools see them."""

import math
from collections.abc import Callable
from functools import wraps
from types import SimpleNamespace
from typing import Any

import numba
import numpy as np
from scipy import special

IS_PLAIN = bool(numba.config.DISABLE_JIT)

# Compiled arithmetic gives an infinity or NaN where Python's `math` would raise an error, and so does NumPy's.
_QUIET_MATH = SimpleNamespace(
    **vars(math)
    | {name: getattr(np, name) for name in ("exp", "expm1", "log", "log1p", "sqrt", "sinh", "cosh", "tanh")}
    | {"lgamma": special.gammaln, "erfc": special.erfc}
)
_BY_ADDRESS: dict[int, Callable[..., Any]] = {}


def plain(function: Callable[..., Any]) -> Any:
    """Return a function that computes as its compiled form would."""
    if "math" in function.__globals__:
        function.__globals__["math"] = _QUIET_MATH

    @wraps(function)
    def quietly(*arguments: Any) -> Any:
        with np.errstate(all="ignore"):
            return function(*(np.float64(each) if type(each) is float else each for each in arguments))

    return quietly


def plain_address(function: Callable[..., Any]) -> int:
    """Return a number that stands for the function's address."""
    _BY_ADDRESS[id(function)] = function
    return id(function)


def call_by_address(address: int, arguments: tuple[Any, ...]) -> Any:
    """Call the function behind a `plain_address`. What would be a pointer is a flat view of its array."""
    arrays = (getattr(each, "_arr", each) for each in arguments)  # from `array.ctypes`
    return _BY_ADDRESS[address](*(each.reshape(-1) if isinstance(each, np.ndarray) else each for each in arrays))
