"""What a file of format 1 leaves unsaid: the exact laws of its priors, and its covariates' references.

These are the rules by which such files were written. They repeat the models' on purpose, and must never follow them.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.priors._parameter import ModelParameter, SavedLaws
from bayesrel.priors._prior_set import PriorSet
from bayesrel.priors._stored import restored_priors, stored_laws
from bayesrel.priors.laws._laws import Distribution
from bayesrel.priors.laws._spec import Opinion, law_of, parse_spec
from bayesrel.processes._likelihood import Stored
from bayesrel.processes.repair.likelihood._likelihood import RepairLikelihood
from bayesrel.processes.repair.model._covariates import Covariate
from bayesrel.processes.wear._likelihood import WearLikelihood

Described = dict[str, Any]

# By how a parameter's name begins: a kind of PM adds its own name.
_CONSTANT_DEFAULTS = {
    "shape": Distribution("lognormal", (math.log(1.5), 0.7)),
    "rho": Distribution("uniform", (0.0, 1.0)),
    "p_perfect": Distribution("uniform", (0.0, 1.0)),
    "pace": Distribution("lognormal", (0.0, 0.5)),
    "renewal_shape": Distribution("lognormal", (0.0, 0.7)),
    "fleet_sd": Distribution("normal", (0.0, 1.0)),
    "stress_effect": Distribution("normal", (0.0, 2.0)),
}
_SIZES = {"weibull": "scale", "exponential": "rate", "log-linear": "rate", "gamma": "scale"}


def upgraded(described: Described, data: Mapping[str, np.ndarray]) -> Described:
    """Return the description as format 2 would have held it."""
    prior_set = restored_priors(described["beliefs"], data)
    if described["kind"] == "repair":
        covariates = RepairLikelihood.restored(Stored(described | {"references": {}}, dict(data))).covariates
        described = described | {"references": _references(covariates)}
        likelihood = RepairLikelihood.restored(Stored(described, dict(data)))
        defaults = _repair_defaults(likelihood)
        sizes = set(likelihood.baseline.scale_quantities) & (defaults.keys() | prior_set.quantities.keys())
        parameters = [*likelihood.parameters, *map(likelihood.scale_parameter, sorted(sizes))]
    else:
        defaults, parameters = (
            _wear_defaults(data),
            list(WearLikelihood.restored(Stored(described, dict(data))).parameters),
        )
    laws = {}
    for parameter in parameters:
        constant = next((law for name, law in _CONSTANT_DEFAULTS.items() if parameter.name.startswith(name)), None)
        written = {row["source"]: row["law"] for row in described["priors_used"] if row["parameter"] == parameter.name}
        laws[parameter.name] = _laws(
            replace(parameter, default=defaults.get(parameter.name, constant)), prior_set, written
        )
    return described | {"laws": stored_laws(laws)}


def _references(covariates: Sequence[Covariate]) -> dict[str, str | float]:
    """Return each covariate's reference: a category's first level; a number's mean, or zero if within its range."""
    found: dict[str, str | float] = {}
    for covariate in covariates:
        column = covariate.column
        if covariate.level is None:
            values = covariate.values + float(covariate.reference)
            found[column] = 0.0 if values.min() <= 0 <= values.max() else float(values.mean())
        else:
            found[column] = min(str(found.get(column, covariate.reference)), covariate.level)
    return found


def _repair_defaults(likelihood: RepairLikelihood) -> dict[str, Distribution]:
    history, size = likelihood.history, _SIZES[likelihood.baseline.name]
    gap = history.exposure / (history.failures + 1)
    found = {
        size: Distribution("lognormal", (-math.log(gap) if size == "rate" else math.log(gap), 3.0)),
        "growth": Distribution("normal", (0.0, 2 / gap)),
    }
    for covariate in likelihood.covariates:
        sd = 1 / float(covariate.values.std()) if covariate.level is None else 2.0
        found[covariate.parameter.name] = Distribution("normal", (0.0, sd))
    for age in likelihood.openings.parameters:
        oldest, rate = age.limits[1], len(history.systems) / history.exposure
        found[age.name] = (
            Distribution("uniform", (0.0, oldest)) if oldest < math.inf else Distribution("gamma", (1.0, rate))
        )
    return found


def _wear_defaults(data: Mapping[str, np.ndarray]) -> dict[str, Distribution]:
    readings = pd.DataFrame({"wear_shape": data["time"], "wear_rate": data["value"]})
    increments = readings.groupby(data["system"]).cummax().groupby(data["system"]).diff()
    return {name: Distribution("lognormal", (-math.log(mean), 3.0)) for name, mean in increments.mean().items()}


def _laws(parameter: ModelParameter, prior_set: PriorSet, written: Mapping[str, str]) -> SavedLaws:
    """Return a parameter's laws. The file has each as text, to four digits, and wins if one derived again differs."""
    quantity = parameter.name if parameter.name in prior_set.quantities else parameter.shared_name
    on_quantity = prior_set.about([quantity])
    opinions: dict[str, Opinion | None] = {"default": parameter.default, "given": on_quantity.priors.get(quantity)}
    opinions |= {f"expert {said.expert}": said.opinion for said in on_quantity.panel.statements}
    laws = {}
    for source, text in written.items():
        if (opinion := opinions.get(source)) is not None:
            law = parameter.law(opinion)
            if str(law) != text:
                law = law_of(parse_spec(text.partition(" cut to ")[0]), parameter.domain).cut(*_cut(text))
            laws[opinion] = law
    return SavedLaws(parameter.default, tuple(laws.items()))


def _cut(text: str) -> tuple[float, float]:
    low, high = (text.partition(" cut to ")[2] or "[-inf, inf]").strip("[]").split(",")
    return float(low), float(high)
