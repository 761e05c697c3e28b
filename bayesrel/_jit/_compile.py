"""The ways in which a function is compiled."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar, cast, get_args, get_type_hints

import numba
from numba.core.registry import CPUDispatcher
from numba.extending import as_numba_type

from bayesrel._jit._cache import DiskCache
from bayesrel._jit._deferred import address_of_callee, deferred_call
from bayesrel._jit._linking import DEFERRED
from bayesrel._jit._pipeline import AloneCompiler, SeparateCompiler
from bayesrel._jit._plain import IS_PLAIN, plain
from bayesrel._jit._references import as_passed

Function = TypeVar("Function", bound=Callable[..., Any])


class _Compiled(CPUDispatcher):
    """A function that takes its large named tuples by reference."""

    def get_call_template(self, given: Any, named: Any) -> Any:
        return super().get_call_template(tuple(map(as_passed, given)), named)

    def compile(self, signature: Any) -> Any:
        passed = tuple(map(as_passed, signature))
        entry_point = super().compile(passed)
        if passed != tuple(signature):
            # Python's calls are looked up by the types of what they give.
            self._insert([kind._code for kind in signature], entry_point, False)
        return entry_point


def _compile(function: Function, compiler: type = SeparateCompiler, **flags: bool) -> Function:
    if IS_PLAIN:
        return cast(Function, plain(function))
    options = {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "boundscheck": None}
    compiled = _Compiled(function, {}, options | flags, compiler)
    compiled._cache = DiskCache(function, repr(flags))
    return cast(Function, compiled)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls."""
    return _compile(function, _nrt=True)


def allocating(function: Function) -> Function:
    """Compile a function that only kernels call, and that may allocate."""
    return _compile(function, _nrt=True, no_cpython_wrapper=True)


def step(function: Function) -> Function:
    """Compile a function for inner loops. It may not allocate, and in return counts no references."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True)


def inlined(function: Function) -> Function:
    """Compile a step into its callers, where passing its arguments would cost more than its work."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True, forceinline=True)


def deferred(function: Function) -> Function:
    """Compile a step only when a model first reaches it. It may return nothing, a float, or a tuple of floats."""
    return _deferred(function, allocates=False)


def deferred_allocating(function: Function) -> Function:
    """Compile a function as `deferred` does, and let it allocate."""
    return _deferred(function, allocates=True)


def _deferred(function: Function, allocates: bool) -> Function:
    if IS_PLAIN:
        return step(function)
    compiled = _compile(function, AloneCompiler, _nrt=allocates, no_cpython_wrapper=True)
    hint = get_type_hints(function)["return"]
    returned = numba.types.UniTuple(numba.float64, len(get_args(hint))) if get_args(hint) else as_numba_type(hint)
    return cast(Function, deferred_call(lambda *_: compiled, returned))


def by_class(kernels: Mapping[type, Any]) -> Callable[..., float]:
    """Return a function for kernels to call, which runs the one of `kernels` that suits its first argument's class."""
    if IS_PLAIN:
        return lambda packed, *others: kernels[type(packed)](packed, *others)
    return cast(Callable[..., float], deferred_call(lambda packed, *_: kernels[packed.instance_class], numba.float64))


def specialised(function: Function, *example: Any) -> Function:
    """Return a kernel's machine code for arguments of exactly these types, to call without Numba's type checks."""
    return function if IS_PLAIN else cast(Function, cast(Any, function).compile(tuple(map(numba.typeof, example))))


def compile_deferred() -> None:
    """Compile all that the kernels which have run in this process may come to call."""
    done = set[bytes]()
    while left := DEFERRED - done:
        for wanted in left:
            address_of_callee(wanted)
        done |= left
