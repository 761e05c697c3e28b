"""Calls whose callee is compiled only when one is first made, so that a model pays for no other's features."""

import ctypes
import importlib
import logging
import pickle
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import binding, ir
from numba.core import cgutils
from numba.extending import intrinsic

from bayesrel._jit._references import as_passed

_FINDER = "bayesrel_find_callee"
_FAILED, _INTERRUPTED = 0, 1  # in place of an address
_RAISED = {_FAILED: RuntimeError, _INTERRUPTED: KeyboardInterrupt}
_INTEGER = ir.IntType(64)


def deferred_call(callee_for: Callable[..., Any], returned: Any) -> Any:
    """Return a function for kernels to call.

    From its arguments' types, `callee_for` gives the one that it stands for.
    """

    @intrinsic
    def call(_: Any, *given: Any) -> Any:
        kinds, callee = tuple(map(as_passed, given)), callee_for(*given)
        wanted = pickle.dumps((callee.__module__, callee.__name__, kinds))

        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            context.active_code_library.deferred.add(wanted)
            shape = context.call_conv.get_function_type(returned, kinds)
            pointer = builder.inttoptr(_address_found_once(context, builder, wanted), shape.as_pointer())
            parts = zip(cgutils.unpack_tuple(builder, values[0]), signature.args[0], kinds, strict=True)
            arguments = [context.cast(builder, *part) for part in parts]
            status, result = context.call_conv.call_function(builder, pointer, returned, kinds, arguments)
            with cgutils.if_unlikely(builder, status.is_error):
                context.call_conv.return_status_propagate(builder, status)
            return result

        return returned(numba.types.StarArgTuple.from_types(given)), generate

    call.callee_for, call.returned = callee_for, returned
    return call


def _address_found_once(context: Any, builder: Any, wanted: bytes) -> Any:
    """Write the code that gives the callee's address, and that asks Python for it the first time."""
    module = builder.module
    known = cgutils.add_global_variable(module, _INTEGER, module.get_unique_name("callee"))
    known.linkage, known.initializer = "internal", _INTEGER(0)
    with cgutils.if_unlikely(builder, builder.icmp_unsigned("==", builder.load(known), _INTEGER(0))):
        text = context.insert_const_bytes(module, wanted)
        finder = cgutils.get_or_insert_function(module, ir.FunctionType(_INTEGER, [text.type, _INTEGER]), _FINDER)
        found = builder.call(finder, [text, _INTEGER(len(wanted))])
        for outcome, error in _RAISED.items():
            with cgutils.if_unlikely(builder, builder.icmp_unsigned("==", found, _INTEGER(outcome))):
                context.call_conv.return_user_exc(builder, error)
        builder.store(found, known)
    return builder.load(known)


def address_of_callee(wanted: bytes) -> int:
    """Compile the callee of one deferred call, or take it from the cache."""
    module, name, kinds = pickle.loads(wanted)
    callee = getattr(importlib.import_module(module), name)
    if stands_in := hasattr(callee, "callee_for"):
        callee, returned = callee.callee_for(*kinds), callee.returned
    callee.compile(kinds)
    result = callee.overloads[kinds]
    if stands_in and result.signature.return_type != returned:
        raise TypeError(f"{name} returns {result.signature.return_type}, and its annotation says {returned}.")
    return int(result.library.get_pointer_to_function(result.fndesc.mangled_name))


@ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p, ctypes.c_int64)
def _find(text: int, length: int) -> int:
    """Return a deferred function's address, or a code for why there is none. No exception can pass through a kernel."""
    try:
        return address_of_callee(ctypes.string_at(text, length))
    except KeyboardInterrupt:
        return _INTERRUPTED
    except Exception:
        logging.getLogger("bayesrel").exception("A part of a kernel could not be compiled.")
        return _FAILED


binding.add_symbol(_FINDER, ctypes.cast(_find, ctypes.c_void_p).value)
