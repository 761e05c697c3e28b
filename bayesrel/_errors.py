"""The error for bad input, and the warnings for doubtful answers."""

import math
import numbers
import secrets
import warnings
from collections.abc import Iterable


class InputError(ValueError):
    """Input that cannot be used. The message names the row or option, and the remedy."""


class BayesrelWarning(UserWarning):
    """Base of every warning that the package gives.

    Attributes
    ----------
    code : str
        A short name for the kind of doubt, such as ``"ties-spread"``. It stays the same when the wording changes.
    """

    def __init__(self, message: str = "", code: str = "") -> None:
        super().__init__(message)
        self.code = code


class DataWarning(BayesrelWarning):
    """The record was adjusted, or something about it was assumed."""


class PriorWarning(BayesrelWarning):
    """The answer rests on the prior, or the data conflict with it."""


class ConvergenceWarning(BayesrelWarning):
    """A numerical method fell short, so its figures may be off."""


def emit(found: Iterable[BayesrelWarning]) -> None:
    """Give warnings from a public function, pointing at the line that called it."""
    for warning in found:
        warnings.warn(warning, stacklevel=3)


def whole_number(name: str, value: object, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise InputError(f"{name} is {value!r}. Give a whole number of at least {least}.")
    return int(value)


def checked_seed(seed: object) -> int:
    """The seed to use and report: the user's, or a fresh one."""
    return secrets.randbits(31) if seed is None else whole_number("--seed", seed, 0)


def finite_number(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise InputError(f"{name} is {value!r}. Give a finite number.")
    return float(value)


def probability(name: str, value: object) -> float:
    if not 0 < (checked := finite_number(name, value)) < 1:
        raise InputError(f"{name} is {checked:g}. Give a probability between 0 and 1, such as 0.95.")
    return checked


def positive_number(name: str, value: object) -> float:
    if (checked := finite_number(name, value)) <= 0:
        raise InputError(f"{name} is {checked:g}. Give a number above zero.")
    return checked
