"""Formulas, recorded by calling a Python function with symbols in place of numbers.

They are simplified as they are built, above all by splitting the logs of products and powers. A log hazard then
stays finite where the hazard itself would overflow, however its author wrote it.
"""

import math
import numbers
from collections.abc import Callable
from functools import cache, reduce
from typing import Any

import numpy as np


class FormulaError(TypeError):
    """A function did something that a formula cannot record."""


class Formula:
    """One operation on other formulas. Equal formulas are one object, so shared parts are computed once.

    `detail` is a constant's value, a symbol's name, or which output of which special function it is.
    """

    def __init__(self, operation: str, operands: tuple["Formula", ...], detail: Any, is_positive: bool) -> None:
        self.operation, self.operands, self.detail, self.is_positive = operation, operands, detail, is_positive
        itself = [self] if operation == "symbol" else []
        self.symbols: frozenset[Formula] = frozenset(itself).union(*(operand.symbols for operand in operands))

    @property
    def value(self) -> float | None:
        """The formula's value, if it is a constant."""
        return self.detail if self.operation == "constant" else None

    def __add__(self, other: Any) -> "Formula":
        return add(self, formula(other))

    def __sub__(self, other: Any) -> "Formula":
        return self + -formula(other)

    def __rsub__(self, other: Any) -> "Formula":
        return -self + other

    def __mul__(self, other: Any) -> "Formula":
        return multiply(self, formula(other))

    def __truediv__(self, other: Any) -> "Formula":
        return self * inverse(formula(other))

    def __rtruediv__(self, other: Any) -> "Formula":
        return inverse(self) * other

    def __pow__(self, other: Any) -> "Formula":
        return power(self, formula(other))

    def __rpow__(self, other: Any) -> "Formula":
        return power(formula(other), self)

    def __neg__(self) -> "Formula":
        return self * -1

    def __abs__(self) -> "Formula":
        return where(self < 0, -self, self)

    def __lt__(self, other: Any) -> "Formula":
        return node("less", (self, formula(other)))

    def __gt__(self, other: Any) -> "Formula":
        return formula(other) < self

    def __le__(self, other: Any) -> "Formula":
        return 1 - (self > other)

    def __ge__(self, other: Any) -> "Formula":
        return 1 - (self < other)

    def __eq__(self, other: Any) -> Any:
        # Dictionaries compare formulas with each other. An author's `count == 1` has a number on one side.
        return self is other if not isinstance(other, numbers.Real) else (self <= other) * (self >= other)

    def __ne__(self, other: Any) -> Any:
        return self is not other if not isinstance(other, numbers.Real) else 1 - (self == other)

    __radd__, __rmul__, __hash__ = __add__, __mul__, object.__hash__

    def __bool__(self) -> bool:
        raise FormulaError("`if`, `min` and `max` cannot be recorded. Use np.where, np.minimum or np.maximum")

    def __float__(self) -> float:
        raise FormulaError("the functions of `math` cannot be recorded. Use those of NumPy, such as np.exp")

    def __array_ufunc__(self, function: Any, method: str, *arguments: Any, **options: Any) -> "Formula":
        return _recorded(function.__name__, arguments)

    def __array_function__(self, function: Any, kinds: Any, arguments: Any, options: Any) -> "Formula":
        return _recorded(function.__name__, arguments)


@cache
def node(operation: str, operands: tuple[Formula, ...] = (), detail: Any = None, is_positive: bool = False) -> Formula:
    return Formula(operation, operands, detail, is_positive)


def symbol(name: str | int, is_positive: bool = False) -> Formula:
    return node("symbol", (), name, is_positive)


def formula(given: Any) -> Formula:
    if isinstance(given, Formula):
        return given
    if np.ndim(given) or not isinstance(np.asarray(given).item(), numbers.Real):
        raise FormulaError(f"it gave or used {given!r} where one number was needed")
    return node("constant", (), float(given) + 0.0, bool(given > 0))


def _split(term: Formula) -> tuple[float, Formula | None]:
    """Split a formula into its constant factor and the rest."""
    if term.value is not None:
        return term.value, None
    if term.operation == "multiply" and term.operands[0].value is not None:
        return term.operands[0].value, term.operands[1]
    return 1.0, term


def add(first: Formula, second: Formula) -> Formula:
    (one, rest), (other, other_rest) = _split(first), _split(second)
    if rest is other_rest:
        return formula(one + other) if rest is None else rest * (one + other)
    if not one or not other:
        return first if one else second
    return node("add", (first, second), None, first.is_positive and second.is_positive)


def multiply(first: Formula, second: Formula) -> Formula:
    (one, rest), (other, other_rest) = _split(first), _split(second)
    factor, parts = formula(one * other), tuple(part for part in (rest, other_rest) if part is not None)
    if len(parts) == 2 and inverse(parts[0]) is parts[1]:
        parts = ()
    if not parts or factor.value == 0:
        return factor
    product = parts[0] if len(parts) == 1 else node("multiply", parts, None, all(part.is_positive for part in parts))
    if factor.value == 1:
        return product
    return node("multiply", (factor, product), None, factor.is_positive and product.is_positive)


def inverse(term: Formula) -> Formula:
    factor, rest = _split(term)
    if rest is None:
        return formula(1 / factor if factor else math.inf)
    if factor != 1:
        return inverse(rest) * (1 / factor)
    if term.operation in ("inverse", "exp"):
        return term.operands[0] if term.operation == "inverse" else exp(-term.operands[0])
    return node("inverse", (term,), None, term.is_positive)


def exp(term: Formula) -> Formula:
    if term.value is not None:
        return formula(np.exp(term.value))
    return term.operands[0] if term.operation == "log" else node("exp", (term,), None, True)


def log(term: Formula) -> Formula:
    if term.value is not None:
        return formula(math.log(term.value) if term.value > 0 else -math.inf if term.value == 0 else math.nan)
    if term.operation in ("exp", "inverse"):
        return term.operands[0] if term.operation == "exp" else -log(term.operands[0])
    if term.operation == "multiply" and any(operand.is_positive for operand in term.operands):
        return log(term.operands[0]) + log(term.operands[1])
    return node("log", (term,))


def power(base: Formula, exponent: Formula) -> Formula:
    # A whole power has a meaning for a negative base too.
    if exponent.value is not None and exponent.value.is_integer() and abs(exponent.value) <= 16:
        return reduce(multiply, [base if exponent.value > 0 else inverse(base)] * abs(int(exponent.value)), formula(1))
    return exp(exponent * log(base))


def where(condition: Formula, then: Formula, otherwise: Formula) -> Formula:
    if then is otherwise or condition.value is not None:
        return otherwise if condition.value == 0 else then
    return node("where", (condition, then, otherwise), None, then.is_positive and otherwise.is_positive)


def special(name: str, *operands: Formula, output: int = 0, is_positive: bool = False) -> Formula:
    """Return one of the outputs of a function in `_special.FORMULA_FUNCTIONS`."""
    return node("special", operands, (name, output), is_positive)


def _log_gamma_survival(shape: Formula, value: Formula) -> Formula:
    return -special("gamma_hazard", shape, value, is_positive=True)


FUNCTIONS: dict[str, Callable[..., Formula]] = {
    "add": add,
    "subtract": Formula.__sub__,
    "multiply": multiply,
    "divide": Formula.__truediv__,
    "negative": Formula.__neg__,
    "less": Formula.__lt__,
    "greater": Formula.__gt__,
    "less_equal": Formula.__le__,
    "greater_equal": Formula.__ge__,
    "power": power,
    "square": lambda x: x * x,
    "sqrt": lambda x: x**0.5,
    "exp": exp,
    "log": log,
    "expm1": lambda x: special("expm1", x, is_positive=x.is_positive),
    "log1p": lambda x: special("log1p", x, is_positive=x.is_positive),
    "logaddexp": lambda x, y: where(x < y, y, x) + special("log1p", exp(-abs(x - y))),
    "absolute": abs,
    "minimum": lambda x, y: where(x < y, x, y),
    "maximum": lambda x, y: where(x < y, y, x),
    "where": where,
    "expit": lambda x: 1 / (1 + exp(-x)),
    "exprel": lambda x: exp(special("log_exprel", x)),
    "gamma": lambda x: exp(special("gammaln", x)),
    "gammaln": lambda x: special("gammaln", x),
    "gammaincc": lambda shape, x: exp(_log_gamma_survival(shape, x)),
    "gammaincinv": lambda shape, share: exp(special("log_gamma_quantile", shape, share)),
    "ndtr": lambda x: exp(special("log_ndtr", x)),
    "log_ndtr": lambda x: special("log_ndtr", x),
    "ndtri_exp": lambda x: special("ndtri_exp", x),
}


def _recorded(name: str, arguments: tuple[Any, ...]) -> Formula:
    if name not in FUNCTIONS:
        raise FormulaError(f"{name} cannot be recorded. From NumPy and scipy.special, use {', '.join(FUNCTIONS)}")
    return FUNCTIONS[name](*map(formula, arguments))
