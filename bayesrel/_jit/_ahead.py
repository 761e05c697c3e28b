"""Compiling on a second core what this process will want next. The two meet only in the cache."""

import atexit
import os
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress

from bayesrel._jit._folders import COMPILED, cache_folder, cache_root
from bayesrel._threads import cores

FOR_A_FIT = ("peaks", "checks")
FOR_AN_ANALYSIS = (*FOR_A_FIT, "drift", "plans")  # it compiles its forecast itself, while the helper compiles the plan

_expected: list[str] = []
_has_started = False


def expect(*parts: str) -> None:
    """Name parts of `warm_up` that will be wanted. Nothing comes of it, unless something has to be compiled."""
    _expected.extend(part for part in parts if part not in _expected)
    # An empty cache shows that at once, so the helper need not wait for this process's imports.
    with suppress(OSError, RuntimeError):
        if not (cache_root() / COMPILED).exists():
            start_expected()


def start_expected() -> None:
    """Start the helper that compiles the expected kernels, at most once in a process."""
    global _has_started
    if _expected and not _has_started and cache_folder(COMPILED):
        _has_started = True
        start_helper(_expected)


def start_helper(parts: Sequence[str]) -> subprocess.Popen[bytes] | None:
    """Start a process that compiles some parts ahead.

    Whatever it leaves undone, this one does. It ends with this one.
    """
    if cores() < 2 or not sys.executable or getattr(sys, "frozen", False) or os.environ.get("NUMBA_DISABLE_JIT"):
        return None
    path = [str(folder) for folder in sys.path]
    script = f"import sys; sys.path[:] = {path!r}; from bayesrel._warm_up import as_helper; as_helper(sys.argv[1:])"
    nowhere = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    with suppress(OSError):
        helper = subprocess.Popen([sys.executable, "-P", "-c", script, *parts], **nowhere)  # type: ignore[call-overload]
        atexit.register(lambda: (helper.terminate(), helper.wait()))
        return helper
    return None
