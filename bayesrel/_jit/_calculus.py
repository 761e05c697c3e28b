"""Derivatives of formulas, and putting one formula in place of a symbol."""

import math
from collections.abc import Callable
from functools import cache

from bayesrel._jit._formulas import FUNCTIONS, Formula, FormulaError, exp, formula, inverse, log, node, special, where

_LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2


def _gamma_part(output: int, shape: Formula, value: Formula) -> Formula:
    return special("gamma_hazard", shape, value, output=output)


# For each output of a special function that has them, its partial derivatives from itself and its operands.
_PARTIALS: dict[tuple[str, int], Callable[..., tuple[Formula | None, ...]]] = {
    ("expm1", 0): lambda result, x: (exp(x),),
    ("log1p", 0): lambda result, x: (inverse(1 + x),),
    ("log_exprel", 0): lambda result, x: (special("log_exprel", x, output=1),),
    ("log_exprel", 1): lambda result, x: (special("log_exprel", x, output=2),),
    ("gammaln", 0): lambda result, x: (special("gammaln", x, output=1),),
    ("log_ndtr", 0): lambda result, x: (exp(-x * x / 2 - _LOG_ROOT_TWO_PI - result),),
    ("log_gamma_quantile", 0): lambda result, shape, share: (
        special("log_gamma_quantile", shape, share, output=1),
        exp(exp(result) + special("gammaln", shape) - shape * result),
    ),
    ("ndtri_exp", 0): lambda result, x: (exp(x + result * result / 2 + _LOG_ROOT_TWO_PI),),
    ("gamma_hazard", 0): lambda result, shape, x: (_gamma_part(1, shape, x), exp(_gamma_part(2, shape, x)) / x),
    ("gamma_hazard", 2): lambda result, shape, x: (
        log(x) - special("gammaln", shape, output=1) + _gamma_part(1, shape, x),
        _gamma_part(3, shape, x) / x,
    ),
}


@cache
def derivative(term: Formula, by: Formula) -> Formula:
    """Differentiate a formula by the symbol `by`."""
    if term is by or by not in term.symbols or term.operation == "less":
        return formula(term is by)
    operands, slopes = term.operands, [derivative(operand, by) for operand in term.operands]
    match term.operation:
        case "add":
            return slopes[0] + slopes[1]
        case "multiply":
            return slopes[0] * operands[1] + operands[0] * slopes[1]
        case "inverse":
            return -term * (term * slopes[0])
        case "exp":
            return term * slopes[0]
        case "log":
            return slopes[0] / operands[0]
        case "where":
            return where(operands[0], slopes[1], slopes[2])
    partials = _PARTIALS[term.detail](term, *operands) if term.detail in _PARTIALS else [None] * len(operands)
    total = formula(0)
    for partial, slope in zip(partials, slopes, strict=True):
        if slope.value != 0:
            if partial is None:
                raise FormulaError(
                    f"a derivative of {term.detail[0]} is needed that is not known. Write it another way"
                )
            total += partial * slope
    return total


@cache
def substituted(term: Formula, old: Formula, new: Formula) -> Formula:
    """Return a formula with `new` in place of the symbol `old`."""
    if term is old or old not in term.symbols:
        return new if term is old else term
    operands = tuple(substituted(operand, old, new) for operand in term.operands)
    if term.operation == "special":
        return node("special", operands, term.detail, term.is_positive)
    return inverse(*operands) if term.operation == "inverse" else FUNCTIONS[term.operation](*operands)
