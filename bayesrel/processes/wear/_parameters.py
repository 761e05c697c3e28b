"""The parameters of a model of wear, with default priors that follow the units of time and of wear.

Under a power curve, the unit of `wear_shape` depends on `wear_power`, so no prior on it alone can follow the unit of
time. Unless the user speaks of it, the prior is on `average_shape`: the steady shape that gives as much wear by the
oldest age on record. So too for a Wiener process's speed and spread.
"""

import math
from dataclasses import replace

import pandas as pd

from bayesrel.priors._parameter import ModelParameter
from bayesrel.priors.laws._domain import Domain
from bayesrel.priors.laws._laws import Distribution
from bayesrel.processes.repair.model._parameters import FLEET_SD
from bayesrel.processes.wear._laws import LAWS
from bayesrel.processes.wear._model import WearModel

_PAIR_LOG_SD, _NOISE_LOG_SD, _SIZE_LOG_SD = 3.0, 2.0, 1.5
_STRESS_EFFECT = ModelParameter("stress_effect", Domain(-math.inf), Distribution("normal", (0.0, 2.0)))
_POWER = ModelParameter("wear_power", Domain(), Distribution("lognormal", (0.0, 0.7)))
# Metals' cracks mostly have exponents from 1 to 2.
_EXPONENT = ModelParameter("paris_exponent", Domain(), Distribution("lognormal", (0.3, 0.7)))


def average_name(name: str) -> str:
    return name.replace("wear_", "average_")


def layout_of(model: WearModel) -> tuple[str, ...]:
    pair = LAWS[model.process].names
    optional = ("stress_effect", "fleet_sd", "wear_power", "noise_sd", "paris_exponent", "initial_size")
    return (*pair, *optional, *map(average_name, pair))


def parameters_of(
    increments: pd.DataFrame, model: WearModel, counts_growth: bool
) -> tuple[list[ModelParameter], dict[str, ModelParameter]]:
    """Return the model's parameters; and by the name of each that a power curve bends, the average that stands for it.

    If a reading `counts_growth` from zero, Paris's law needs the size that was there before.
    """
    law, size, is_bent = LAWS[model.process], increments["size"].abs().mean(), model.curve == "power"
    parameters, averages = [], {}
    for name, degree, usual in zip(law.names, law.degrees, law.usual(increments["length"].mean(), size), strict=True):
        default = Distribution("lognormal", (math.log(usual), _PAIR_LOG_SD))
        parameter = ModelParameter(name, Domain(), default, time_power=-degree if degree else 0)
        if is_bent and degree:
            averages[name] = replace(parameter, name=average_name(name))
            parameter = replace(parameter, time_power=math.nan)
        parameters.append(parameter)
    noise = ModelParameter("noise_sd", Domain(), Distribution("lognormal", (math.log(size / 2), _NOISE_LOG_SD)))
    grown = increments["size"].abs().groupby(increments["system"].to_numpy()).sum().max()
    initial = ModelParameter("initial_size", Domain(), Distribution("lognormal", (math.log(grown), _SIZE_LOG_SD)))
    optional = [(_POWER, is_bent), (_EXPONENT, model.curve == "paris"), (initial, counts_growth)]
    optional += [(noise, model.noise), (_STRESS_EFFECT, model.stress), (FLEET_SD, model.fleet)]
    return parameters + [parameter for parameter, present in optional if present], averages
