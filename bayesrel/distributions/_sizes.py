"""One prior for a baseline's size, from laws that give it as different quantities."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from bayesrel._errors import InputError
from bayesrel._jit._formulas import Formula
from bayesrel._text import listing
from bayesrel.distributions._laws import log_densities, log_total
from bayesrel.distributions._ops import DrawOp, pm, pt
from bayesrel.priors._names import age_in
from bayesrel.priors.laws._factor import Law
from bayesrel.processes.repair.model._traced import TracedBaseline

_OPERATIONS = {"add": pt.add, "multiply": pt.mul, "inverse": pt.reciprocal, "exp": pt.exp, "log": pt.log}


class SizeMixture:
    """A mixture for the size `quantity`. Each law holds of its own quantity, given the baseline's other parameters.

    On the log scale (of the cumulative hazard, for a reliability) each of those is a straight line of this one.
    `lines` has its slope and its intercept.
    """

    def __init__(
        self, baseline: TracedBaseline, quantity: str, laws: Sequence[tuple[str, Law]], given: Mapping[str, Any]
    ) -> None:
        names = [parameter.name for parameter in baseline.others]
        if missing := [name for name in names if name not in given]:
            raise InputError(f"The size is given as several quantities, which takes {listing(missing)}. Give given=.")
        self.quantity, self.laws, values = quantity, laws, [0.0, *(given[name] for name in names)]
        (factor, offset), *others = (
            [pt.as_tensor(_as_tensor(term, values), dtype="float64") for term in baseline.transform_formulas(name)]
            for name in (quantity, *(name for name, _ in laws))
        )
        self.lines = pt.stack([pt.stack([factor / its, (offset - shift) / its]) for its, shift in others])

    def log_densities(self, value: Any, lines: Any) -> Any:
        position, found = _position(self.quantity, value), []
        for at, (name, law) in enumerate(self.laws):
            its = lines[at, 0] * position + lines[at, 1]
            stretch = _log_slope(name, its) + pt.log(abs(lines[at, 0])) - _log_slope(self.quantity, position)
            found.append(log_densities([law], _value(name, its))[..., 0] + stretch)
        return pt.stack(found, axis=-1)

    def as_distribution(self) -> dict[str, Any]:
        """Return the arguments that make `pm.CustomDist` the mixture, of the log weights and `lines`."""
        places = DrawOp(partial(_positions, self.laws))

        def at_level(lines: Any, chosen: Any, level: Any) -> Any:
            position = places(pt.cast(chosen, "float64"), level)
            return _value(self.quantity, (position - lines[chosen, 1]) / lines[chosen, 0])

        def dist(log_weights: Any, lines: Any, size: Any) -> Any:
            return at_level(lines, pm.Categorical.dist(pt.exp(log_weights), size=size), pm.Uniform.dist(size=size))

        middles = pt.as_tensor([_positions(self.laws, np.array(at), np.array(0.5)) for at in range(len(self.laws))])
        return {
            "dist": dist,
            "logp": lambda value, log_weights, lines: log_total(log_weights + self.log_densities(value, lines)),
            "support_point": lambda rv, size, log_weights, lines: _value(
                self.quantity, ((middles - lines[:, 1]) / lines[:, 0])[log_weights.argmax()]
            ),
            "signature": "(k),(k,c)->()",
            "class_name": "ExpertPrior",
            "default_transform": getattr(pm.distributions.transforms, "logodds" if age_in(self.quantity) else "log"),
        }


def _positions(laws: Sequence[tuple[str, Law]], chosen: np.ndarray, levels: np.ndarray) -> np.ndarray:
    each = [np.log(-np.log(law.quantile(levels)) if age_in(name) else law.quantile(levels)) for name, law in laws]
    return np.choose(chosen.astype(int), each)


def _position(quantity: str, value: Any) -> Any:
    return pt.log(-pt.log(value) if age_in(quantity) else value)


def _value(quantity: str, position: Any) -> Any:
    return pt.exp(-pt.exp(position) if age_in(quantity) else position)


def _log_slope(quantity: str, position: Any) -> Any:
    return position - pt.exp(position) if age_in(quantity) else position


def _as_tensor(term: Formula, values: Sequence[Any]) -> Any:
    """Write a formula of a baseline's parameters for PyTensor."""
    if term.operation == "constant":
        return term.detail
    if term.operation == "symbol":
        # A reliability's transform is a tangent, which for these baselines is the same everywhere.
        return values[term.detail] if isinstance(term.detail, int) else 0.0
    operands = [pt.as_tensor(_as_tensor(operand, values), dtype="float64") for operand in term.operands]
    if term.operation in _OPERATIONS:
        return _OPERATIONS[term.operation](*operands)
    if term.detail == ("gammaln", 0):
        return pt.gammaln(*operands)
    raise InputError('PyMC cannot convert between these sizes. Use build_model with coordinates="ridge".')
