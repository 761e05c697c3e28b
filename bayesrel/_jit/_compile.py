"""The ways in which a function is compiled."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import numba
from numba.extending import overload

from bayesrel._jit._cache import disk_cache

Function = TypeVar("Function", bound=Callable[..., Any])


def _compile(function: Function, **options: bool) -> Function:
    compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    compiled._cache = disk_cache(function)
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


def by_class(implementation: Callable[[type], Any]) -> Callable[[Function], Function]:
    """Inside kernels, let a function stand for the implementation that suits the named tuple it is given first."""

    def register(function: Function) -> Function:
        @wraps(function)
        def choose(packed: Any, *others: Any) -> Any:
            return implementation(packed.instance_class)

        overload(function, inline="always", strict=False)(choose)
        return function

    return register


def specialised(function: Function, *example: Any) -> Function:
    """A kernel's machine code for arguments of exactly these types, to call without Numba's type checks."""
    return cast(Function, cast(Any, function).compile(tuple(map(numba.typeof, example))))
