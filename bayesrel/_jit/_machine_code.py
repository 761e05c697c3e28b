"""Formulas as functions that kernels call by address. LLVM compiles one in milliseconds, so none is kept on disk."""

from functools import cache, partial
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import float64, int64, types
from numba.core.compiler_lock import global_compiler_lock

from bayesrel._jit._addresses import address_of, caller
from bayesrel._jit._compile import kernel
from bayesrel._jit._formula_functions import FORMULA_FUNCTIONS
from bayesrel._jit._formulas import Formula, formula
from bayesrel._jit._plain import IS_PLAIN, call_by_address, plain_address

# (age, count, values, first, slopes) -> four results. The symbol named j is values[first + j].
_POINTER = types.CPointer(float64)
call_formula = caller(types.UniTuple(float64, 4)(float64, float64, _POINTER, int64, _POINTER))

_SPECIAL = types.UniTuple(float64, 4)(float64, float64)
_REAL, _INDEX = ir.DoubleType(), ir.IntType(64)
_RESULTS = ir.ArrayType(_REAL, 4)
_OPERATIONS: dict[str, Any] = {"add": np.add, "multiply": np.multiply, "inverse": np.reciprocal, "less": np.less}
_OPERATIONS |= {"exp": np.exp, "log": np.log, "where": lambda test, one, other: one if abs(test) > 0 else other}
_ENGINES: list[Any] = []  # they own the code


@cache
def address_of_formulas(returned: tuple[Formula, ...], written: tuple[Formula, ...] = ()) -> int:
    """Compile a function that returns up to four formulas, and writes any others to its `slopes`."""
    if IS_PLAIN:
        return plain_address(partial(_interpreted, returned, written))
    module = ir.Module()
    shape = ir.FunctionType(_RESULTS, [_REAL, _REAL, _REAL.as_pointer(), _INDEX, _REAL.as_pointer()])
    writer = _Writer(ir.Function(module, shape, "formulas"))
    builder, results = writer.builder, ir.Constant(_RESULTS, [0.0] * 4)
    for place, term in enumerate(returned):
        results = builder.insert_value(results, writer.value(term), place)
    for place, value in enumerate([writer.value(term) for term in written]):
        builder.store(value, builder.gep(builder.function.args[4], [_INDEX(place)]))
    builder.ret(results)
    # LLVM is not safe in several threads at once, and Numba may be compiling in another.
    with global_compiler_lock:
        binding.initialize_native_target()
        binding.initialize_native_asmprinter()
        machine = binding.Target.from_triple(binding.get_process_triple()).create_target_machine(jit=True)
        _ENGINES.append(engine := binding.create_mcjit_compiler(binding.parse_assembly(str(module)), machine))
        engine.finalize_object()
        return int(engine.get_function_address("formulas"))


def address_of_function(name: str) -> int:
    """Return the address of one of the special functions that formulas can call."""
    return address_of(FORMULA_FUNCTIONS[name], _SPECIAL)


def _interpreted(returned: tuple[Formula, ...], written: tuple[Formula, ...], *arguments: Any) -> tuple[float, ...]:
    """Do in plain Python what the machine code of these formulas would do."""
    (age, count, values, first, slopes), done = arguments, dict[Formula, Any]()

    def value(term: Formula) -> Any:
        if term not in done:
            operands = [value(operand) for operand in term.operands]
            if term.operation == "constant":
                done[term] = np.float64(term.detail)
            elif term.operation == "symbol":
                is_slot = isinstance(term.detail, int)
                done[term] = values[first + term.detail] if is_slot else {"age": age, "count": count}[term.detail]
            elif term.operation in _OPERATIONS:
                done[term] = np.float64(_OPERATIONS[term.operation](*operands))
            else:
                name, output = term.detail
                done[term] = call_by_address(address_of_function(name), (*operands, 0.0)[:2])[output]
        return done[term]

    results = [*map(value, returned), *[np.float64(0)] * (4 - len(returned))]
    slopes[: len(written)] = [value(term) for term in written]
    return tuple(results)


class _Writer:
    """Writes the instructions for each formula once."""

    def __init__(self, function: ir.Function) -> None:
        self.builder, self._done = ir.IRBuilder(function.append_basic_block()), dict[Any, Any]()

    def value(self, term: Formula) -> Any:
        if term not in self._done:
            self._done[term] = self._written(term, [self.value(operand) for operand in term.operands])
        return self._done[term]

    def _written(self, term: Formula, operands: list[Any]) -> Any:
        builder, (age, count, values, first, _) = self.builder, self.builder.function.args
        match term.operation:
            case "constant":
                return _REAL(term.detail)
            case "symbol" if isinstance(term.detail, int):
                return builder.load(builder.gep(values, [builder.add(first, _INDEX(term.detail))]))
            case "symbol":
                return {"age": age, "count": count}[term.detail]
            case "add":
                return builder.fadd(*operands)
            case "multiply":
                return builder.fmul(*operands)
            case "inverse":
                return builder.fdiv(_REAL(1.0), *operands)
            case "exp" | "log":
                return builder.call(builder.module.declare_intrinsic(f"llvm.{term.operation}", [_REAL]), operands)
            case "less":
                return builder.uitofp(builder.fcmp_ordered("<", *operands), _REAL)
            case "where":
                return builder.select(builder.fcmp_ordered("!=", operands[0], _REAL(0.0)), *operands[1:])
        name, output = term.detail
        if (call := (name, term.operands)) not in self._done:
            shape = ir.FunctionType(_RESULTS, [_REAL, _REAL]).as_pointer()
            function = builder.inttoptr(_INDEX(address_of_function(name)), shape)
            self._done[call] = builder.call(function, [*operands, self.value(formula(0))][:2])
        return builder.extract_value(self._done[call], output)


def results_at(address: int, values: np.ndarray, first: int = 0, age: Any = 1.0) -> np.ndarray:
    """Return the four results of formulas that write nothing, for each row of `values`, with the count at one."""
    ages = np.array(np.broadcast_to(age, len(values)), dtype=float)
    return _results_at(address, np.array(values, dtype=float, order="C"), first, ages)


@kernel
def first_results(address: int, values: np.ndarray, ages: np.ndarray) -> np.ndarray:
    """Return the first of those results, for each row of `values` at each of the ages."""
    results = np.empty((len(values), len(ages)))
    for row in range(len(values)):
        for column in range(len(ages)):
            results[row, column] = call_formula(address, (ages[column], 1.0, values[row], 0, values[row]))[0]
    return results


@kernel
def _results_at(address: int, values: np.ndarray, first: int, ages: np.ndarray) -> np.ndarray:
    results = np.empty((4, len(values)))
    for row in range(len(values)):
        found = call_formula(address, (ages[row], 1.0, values[row], first, values[row]))
        for place in range(4):
            results[place, row] = found[place]
    return results
