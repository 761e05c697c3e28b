"""The error for bad input, and the warnings for doubtful answers."""

import contextlib
import math
import numbers
import os
import secrets
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import takewhile
from traceback import walk_stack
from typing import Any, TypeVar

from bayesrel._spelling import NamedOption, option, options_in


class InputError(ValueError):
    """Input that cannot be used. The message names the row or option, and the remedy.

    Attributes
    ----------
    code : str
        A short name for the kind of fault: ``"bad-row"``, or else ``"bad-input"``.
    row
        The line or row at fault, as the file numbers it; or None.
    option : str or None
        The argument at fault, if the message opens with one.
    remedies : list of tuple
        The name of each other argument that the message offers, with the value that it suggests or None.
    """

    def __init__(self, message: str = "", code: str = "bad-input", row: object = None) -> None:
        super().__init__(message)
        self.code, self.row = code, row

    @property
    def option(self) -> str | None:
        return next((named.name for words, named in options_in(str(self)).items() if str(self).startswith(words)), None)

    @property
    def remedies(self) -> list[NamedOption]:
        return [named for words, named in options_in(str(self)).items() if not str(self).startswith(words)]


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


_gathered: ContextVar[list[BayesrelWarning] | None] = ContextVar("gathered", default=None)
_NOT_USERS = (os.path.dirname(__file__) + os.sep, contextlib.__file__)
Kind = TypeVar("Kind", bound=BayesrelWarning)


class DataWarning(BayesrelWarning):
    """The record was adjusted, or something about it was assumed."""


class PriorWarning(BayesrelWarning):
    """The answer rests on the prior, or the data conflict with it."""


class ConvergenceWarning(BayesrelWarning):
    """A numerical method fell short, so its figures may be off."""


def those_that_apply(kind: type[Kind], *doubts: tuple[str, object, str]) -> list[Kind]:
    """Return a warning for each (code, condition, message) whose condition holds."""
    return [kind(message, code) for code, applies, message in doubts if applies]


def stored_warnings(found: Iterable[BayesrelWarning]) -> list[list[str]]:
    return [[type(warning).__name__, str(warning), warning.code] for warning in found]


def restored_warnings(stored: Iterable[str | Sequence[str]]) -> tuple[Any, ...]:
    """Rebuild the warnings of a saved fit. Format 1 kept no codes, and of a record's warnings only the words."""
    kinds = {kind.__name__: kind for kind in (ConvergenceWarning, DataWarning, PriorWarning)}
    entries = (("DataWarning", entry) if isinstance(entry, str) else entry for entry in stored)
    return tuple(
        kinds.get(name, BayesrelWarning)(text, code[0] if code else "from-older-file") for name, text, *code in entries
    )


def emit(found: Iterable[BayesrelWarning]) -> None:
    """Hand warnings to the public function that is at work. If none is, issue them at the user's own line."""
    if (gathered := _gathered.get()) is not None:
        gathered.extend(found)
        return
    frames = takewhile(lambda entry: entry[0].f_code.co_filename.startswith(_NOT_USERS), walk_stack(sys._getframe()))  # noqa: SLF001
    depth = 1 + len(list(frames))
    for warning in found:
        warnings.warn(warning, stacklevel=depth)


@contextmanager
def gathering_warnings(known: Iterable[Warning] | None = None) -> Iterator[list[BayesrelWarning]]:
    """Gather the warnings of some work. At its end, even by an error, issue each once unless it is `known`.

    With None for `known`, none is issued. Inside another such block, they are left to that one.
    """
    if (outer := _gathered.get()) is not None:
        yield outer
        return
    token = _gathered.set(found := list[BayesrelWarning]())
    try:
        yield found
    finally:
        _gathered.reset(token)
        if known is not None:
            told = set(map(str, known))
            emit({str(warning): warning for warning in found if str(warning) not in told}.values())


def whole_number(name: str, value: object, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise InputError(f"{name} is {value!r}. Give a whole number of at least {least}.")
    return int(value)


def checked_seed(seed: object) -> int:
    """Return the seed to use and report: the user's, or a fresh one."""
    return secrets.randbits(31) if seed is None else whole_number(option("seed"), seed, 0)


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
