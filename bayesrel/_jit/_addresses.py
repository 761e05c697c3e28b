"""Functions that kernels call by their address, so that one compilation serves every model."""

from collections.abc import Callable
from functools import cache
from types import SimpleNamespace
from typing import Any, cast

import numba
from llvmlite import ir
from numba.core import ccallback, sigutils
from numba.extending import intrinsic

from bayesrel._jit._cache import DiskCache
from bayesrel._jit._pipeline import SeparateCompiler
from bayesrel._jit._plain import IS_PLAIN, call_by_address, plain, plain_address


@cache
def _piece(function: Callable[..., Any], signature: Any) -> Any:
    if IS_PLAIN:
        return SimpleNamespace(address=plain_address(plain(function)))
    # `numba.cfunc` compiles at once, before it could be given a cache of ours.
    piece: Any = ccallback.CFunc(
        function, sigutils.normalize_signature(signature), {}, {"error_model": "numpy"}, SeparateCompiler
    )
    piece._cache = DiskCache(function, "by address")
    piece.compile()
    return piece


def address_of(function: Callable[..., Any], signature: Any) -> int:
    """Compile a function, and give its address in this process."""
    return int(_piece(function, signature).address)


def caller(signature: Any) -> Callable[..., Any]:
    """Make `call(address, arguments)`, by which a kernel runs such a function. An array is passed as a pointer."""
    if IS_PLAIN:
        return call_by_address

    @intrinsic
    def call(context: Any, address: Any, arguments: Any) -> Any:
        def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
            given = []
            for index, (kind, wanted) in enumerate(zip(arguments, signature.args, strict=True)):
                value = builder.extract_value(values[1], index)
                if isinstance(kind, numba.types.Array):
                    given.append(context.make_array(kind)(context, builder, value).data)
                else:
                    given.append(context.cast(builder, value, kind, wanted))
            shape = ir.FunctionType(context.get_value_type(signature.return_type), [v.type for v in given])
            return builder.call(builder.inttoptr(values[0], shape.as_pointer()), given)

        return signature.return_type(numba.int64, arguments), generate

    return cast(Callable[..., Any], call)
