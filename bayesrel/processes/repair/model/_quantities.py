"""A quantity that is known only by name, with no model to lay it over."""

import math
from collections.abc import Iterable
from functools import cache

from bayesrel._errors import InputError
from bayesrel._text import choices
from bayesrel.priors._names import RELIABILITY, quantity_name
from bayesrel.priors._parameter import ModelParameter
from bayesrel.priors.laws._domain import Domain
from bayesrel.priors.laws._laws import Distribution
from bayesrel.priors.laws._spec import Opinion, extremes_of
from bayesrel.processes.repair.model._baselines import BASELINES, RATE, SCALE
from bayesrel.processes.repair.model._effects import EFFECTS
from bayesrel.processes.repair.model._pieces import in_model
from bayesrel.processes.repair.model._traced import traced_baseline

_OTHERS = {
    RELIABILITY: (Domain(0.0, 1.0), 0),
    "initial_age": (Domain(), 1),
    "coefficient": (Domain(-math.inf), 0),
    "fleet_sd": (Domain(), 0),
    "repair_rate": (Domain(is_rate=True), -1),
    "repair_log_sd": (Domain(), 0),
    "wear_shape": (Domain(), -1),
    "wear_rate": (Domain(), 0),
    "stress_effect": (Domain(-math.inf), 0),
}


@cache
def _known() -> dict[str, tuple[Domain, float]]:
    """Return each built-in quantity's range, and its unit as a power of time."""
    baselines = [*map(traced_baseline, BASELINES.values())]
    found = {
        name: (Domain(), baseline.time_power(name)) for baseline in baselines for name in baseline.scale_quantities
    }
    parameters = [
        parameter for piece in (*reversed(BASELINES.values()), *EFFECTS.values()) for parameter in piece.parameters
    ]
    return (
        found
        | {parameter.name: (in_model(parameter, 1.0).domain, parameter.time_power) for parameter in parameters}
        | _OTHERS
    )


def _kind(quantity: str) -> str:
    name = quantity_name(quantity).partition("[")[0].partition("_pm")[0]
    return RELIABILITY if name == "reliability" else name


def domain_of(quantity: str) -> Domain:
    if _kind(quantity) not in _known():
        raise InputError(f"Unknown quantity {quantity!r}. {choices(_kind(quantity), _known())}")
    return _known()[_kind(quantity)][0]


def time_power_of(quantity: str) -> float | None:
    return _known().get(_kind(quantity), (None, None))[1]


def parameter_named(quantity: str, opinions: Iterable[Opinion]) -> ModelParameter:
    """Return the parameter of a name. One that no model here has is positive, unless an opinion says not."""
    is_positive = min(extremes_of(opinion)[0] for opinion in opinions) >= 0
    domain, power = _known().get(_kind(quantity), (Domain(0.0 if is_positive else -math.inf), None))
    return ModelParameter(quantity, domain, None, time_power=power)


def default_of(quantity: str, typical_gap: float | None) -> Distribution | None:
    """Return a built-in quantity's default prior, or None. A life or a rate needs the typical time between failures."""
    if time_power_of(quantity) in (1, -1) and domain_of(quantity).low == 0:
        return in_model(SCALE if time_power_of(quantity) == 1 else RATE, typical_gap).default
    pieces = (*BASELINES.values(), *EFFECTS.values())
    found = (parameter for piece in pieces for parameter in piece.parameters if parameter.name == _kind(quantity))
    return next((in_model(parameter, typical_gap).default for parameter in found), None)
