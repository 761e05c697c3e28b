"""Numba compilation, with a disk cache that cannot go stale."""

import hashlib
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from llvmlite import ir
from numba.extending import intrinsic

Function = TypeVar("Function", bound=Callable[..., Any])

_ROOT = Path(__file__).parent.parent
_IMPORT = re.compile(r"^from (bayesrel[\w.]*) import", re.MULTILINE)


@cache
def _source_key(module: str) -> str:
    """Hash a module with all that it imports from the package.

    Numba's own key ignores the functions that a kernel calls, though it compiles them in.
    """
    path = _ROOT.joinpath(*module.split("."))
    source = (path / "__init__.py" if path.is_dir() else path.with_suffix(".py")).read_text("utf-8")
    imported = "".join(_source_key(name) for name in _IMPORT.findall(source))
    return hashlib.sha256((source + imported).encode()).hexdigest()[:16]


def cache_folder(name: str) -> Path | None:
    """A folder in the user's cache, unless it cannot be written to."""
    folder = Path(os.environ.get("BAYESREL_CACHE_DIR") or platformdirs.user_cache_dir("bayesrel")) / name
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return None
    return folder if os.access(folder, os.W_OK) else None


@contextmanager
def _disk_cache(function: Callable[..., Any]) -> Iterator[bool]:
    """Point Numba at the folder for this version of a function; yield whether there is one."""
    if not function.__module__.startswith("bayesrel."):
        yield False
        return
    folder = cache_folder(_source_key(function.__module__))
    before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder or "")
    try:
        yield folder is not None
    finally:
        numba.config.CACHE_DIR = before


def _compile(function: Function, **options: bool) -> Function:
    with _disk_cache(function) as cached:
        jit = numba.njit(cache=cached, nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)
        compiled = jit(function)
    # Left alone, Numba compiles a callee again for each constant that it is called with.
    template = compiled.get_call_template
    compiled.get_call_template = lambda given, named: template(tuple(map(numba.types.unliteral, given)), named)
    return cast(Function, compiled)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls."""
    return _compile(function, _nrt=True)


def step(function: Function) -> Function:
    """Compile a function for inner loops. It may not allocate, and in return counts no references."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True)


def inlined(function: Function) -> Function:
    """Compile a step into its callers, where passing its arguments would cost more than its work."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True, forceinline=True)


def merged(function: Function) -> Function:
    """Compile a function as part of its callers. Each layer of calls costs seconds of compiling on a first run."""
    return cast(Function, numba.njit(inline="always")(function))


def specialised(function: Function, *example: Any) -> Function:
    """A kernel's machine code for arguments of exactly these types, to call without Numba's type checks."""
    return cast(Function, cast(Any, function).compile(tuple(map(numba.typeof, example))))


@cache
def _piece(function: Callable[..., Any], signature: Any) -> Any:
    with _disk_cache(function) as cached:
        return numba.cfunc(signature, cache=cached, error_model="numpy")(function)


def address_of(function: Callable[..., Any], signature: Any) -> int:
    """Compile a function, and give its address in this process.

    Kernels take baselines, effects and starts by address, so that one compilation serves every model.
    """
    return int(_piece(function, signature).address)


def caller(signature: Any) -> Callable[..., Any]:
    """Make `call(address, arguments)`, by which a kernel runs a function from `address_of`."""

    @intrinsic
    def call(context: Any, address: Any, arguments: Any) -> Any:
        def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
            given = [
                context.cast(builder, builder.extract_value(values[1], index), arguments[index], wanted)
                for index, wanted in enumerate(signature.args)
            ]
            shape = ir.FunctionType(context.get_value_type(signature.return_type), [v.type for v in given])
            return builder.call(builder.inttoptr(values[0], shape.as_pointer()), given)

        return signature.return_type(numba.int64, arguments), generate

    return cast(Callable[..., Any], call)
