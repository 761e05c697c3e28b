"""A kernel with its first argument in place, for Python and for another library's compiled code to call."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numba
import numpy as np
from numba.core import cgutils
from numba.extending import intrinsic

from bayesrel._jit._compile import specialised
from bayesrel._jit._plain import IS_PLAIN
from bayesrel._jit._references import as_passed

_VECTOR = np.empty(0)


class BoundKernel:
    """A kernel, bound to its packed first argument.

    `make` gives a kernel and its first argument. The other four must be writable, contiguous vectors of floats.

    Only `make` is pickled, since that argument holds addresses.
    """

    def __init__(self, make: Callable[[], tuple[Any, Any]]) -> None:
        self._make = make

    def __reduce__(self) -> tuple[Any, ...]:
        return BoundKernel, (self._make,)

    @cached_property
    def _made(self) -> tuple[Any, Any, Any]:
        function, packed = self._make()
        return function, packed, specialised(function, packed, *[_VECTOR] * 4)

    def __call__(self, *vectors: np.ndarray) -> None:
        _, packed, compiled = self._made
        compiled(packed, *vectors)

    @cached_property
    def for_numba(self) -> Any:
        """Return the same call for Numba.

        It goes by address, as linking the kernel in would optimise it all over again.
        """
        if IS_PLAIN:
            return self
        function, packed, _ = self._made
        whole = numba.typeof(packed)
        kinds = as_passed(whole), *[numba.typeof(_VECTOR)] * 4
        compiled = function.overloads[kinds]
        address = compiled.library.get_pointer_to_function(compiled.fndesc.mangled_name)

        def generate(context: Any, builder: Any, _: Any, vectors: Any) -> Any:
            convention, returned = context.call_conv, compiled.signature.return_type
            shape = convention.get_function_type(returned, kinds).as_pointer()
            pointer = builder.inttoptr(context.get_constant(numba.int64, address), shape)
            constant = context.cast(builder, context.get_constant_generic(builder, whole, packed), whole, kinds[0])
            status, _ = convention.call_function(builder, pointer, returned, kinds, [constant, *vectors])
            with cgutils.if_unlikely(builder, status.is_error):
                convention.return_status_propagate(builder, status)
            return context.get_dummy_value()

        @intrinsic
        def call(context: Any, first: Any, second: Any, third: Any, fourth: Any) -> Any:
            return numba.void(*kinds[1:]), generate

        return call
