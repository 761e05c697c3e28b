"""Named tuples that are passed by reference.

Numba passes a tuple as all of its numbers, and counts a reference to each of its arrays. A packed model has hundreds,
so that made most of the code to compile. A kernel is written for the tuple, and is given a pointer to it.
"""

from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils, imputils
from numba.core.typeconv import Conversion
from numba.core.typing import templates
from numba.extending import NativeValue, lower_cast, models, register_model, unbox

_LEAST_FIELDS = 3


class Reference(numba.types.Type):
    """A named tuple, borrowed for one call. Wherever it meets a whole tuple, as in a branch, it becomes one."""

    def __init__(self, packed: Any) -> None:
        self.packed, self.instance_class = packed, packed.instance_class
        super().__init__(f"Reference({packed})")

    @property
    def key(self) -> Any:
        return self.packed

    @property
    def mangling_args(self) -> Any:
        return f"ReferenceTo{self.instance_class.__name__}", (self.packed,)

    def unify(self, _: Any, other: Any) -> Any:
        return other if other == self.packed else None

    def can_convert_from(self, _: Any, other: Any) -> Any:
        return Conversion.promote if other == self.packed else None

    def can_convert_to(self, _: Any, other: Any) -> Any:
        return Conversion.safe if other == self.packed else None


def as_passed(kind: Any) -> Any:
    """Return the type in which a function takes an argument. Left alone, Numba would also compile for each constant."""
    kind = numba.types.unliteral(kind)
    return Reference(kind) if isinstance(kind, numba.types.NamedTuple) and len(kind) >= _LEAST_FIELDS else kind


@register_model(Reference)
class _Pointer(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Reference) -> None:
        super().__init__(manager, kind, manager.lookup(kind.packed).get_value_type().as_pointer())
        self.be_type.is_reference = True


def mark_references(function: Any) -> None:
    """Tell LLVM that nothing changes the tuples. Otherwise, each write to an array has every field read again."""
    for argument in function.args:
        if getattr(argument.type, "is_reference", False):
            argument.add_attribute("noalias")


@templates.infer_getattr
class _Fields(templates.AttributeTemplate):
    key = Reference

    def generic_resolve(self, kind: Reference, name: str) -> Any:
        return as_passed(kind.packed[kind.packed.fields.index(name)]) if name in kind.packed.fields else None


@imputils.lower_getattr_generic(Reference)
def _field(context: Any, builder: Any, kind: Reference, pointer: Any, name: str) -> Any:
    index = kind.packed.fields.index(name)
    place, field_type = cgutils.gep_inbounds(builder, pointer, 0, index), kind.packed[index]
    if isinstance(as_passed(field_type), Reference):
        return place
    return imputils.impl_ret_borrowed(context, builder, field_type, builder.load(place))


@lower_cast(numba.types.NamedTuple, Reference)
def _referred_to(context: Any, builder: Any, given: Any, wanted: Any, value: Any) -> Any:
    """Point at the variable that a tuple has just been read from; or at a copy, which costs more than a small step."""
    if isinstance(value, ir.LoadInstr) and value.parent is builder.block:
        variable, since = value.operands[0], builder.block.instructions[builder.block.instructions.index(value) :]
        if not any(isinstance(each, ir.StoreInstr) and each.operands[1] is variable for each in since):
            return variable
    return cgutils.alloca_once_value(builder, value)


@lower_cast(Reference, numba.types.NamedTuple)
def _whole(context: Any, builder: Any, given: Any, wanted: Any, pointer: Any) -> Any:
    return builder.load(pointer)


@unbox(Reference)
def _from_python(kind: Reference, given: Any, unboxing: Any) -> NativeValue:
    """Unbox a named tuple. It keeps its arrays alive throughout the call, so they need no count of references."""
    builder, python = unboxing.builder, unboxing.pyapi
    shape = ir.FunctionType(ir.IntType(32), [python.pyobj, python.voidptr])
    adapt = cgutils.get_or_insert_function(builder.module, shape, "numba_adapt_ndarray")

    def fill(field_type: Any, value: Any, place: Any) -> None:
        if isinstance(field_type, numba.types.BaseTuple):
            for index, part in enumerate(field_type):
                fill(part, python.tuple_getitem(value, index), cgutils.gep_inbounds(builder, place, 0, index))
        elif isinstance(field_type, numba.types.Array):
            builder.call(adapt, (value, builder.bitcast(place, python.voidptr)))
        else:
            builder.store(unboxing.unbox(field_type, value).value, place)

    whole = cgutils.alloca_once(builder, unboxing.context.get_value_type(kind.packed), zfill=True)
    fill(kind.packed, given, whole)
    return NativeValue(whole, is_error=python.c_api_error())
