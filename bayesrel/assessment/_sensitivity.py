"""Which conclusions rest on the prior."""

import math
from dataclasses import dataclass
from enum import Enum

import numpy as np
import pandas as pd

from bayesrel._results import Result
from bayesrel.data.failures._events import OTHER_REPAIR
from bayesrel.inference._cautions import is_mostly_prior
from bayesrel.inference._fit import Fit, is_repair_fit, repairs_of, require_fit, with_priors
from bayesrel.processes.repair.kernels._layout import ON_INTENSITY

WEARS_OUT = "it wears out"
_SURE, _LIKELY = 0.975, 0.8
_WORTH_HAVING = 0.1  # the share of age, or of repairs, below which an action hardly helps
_NUDGES = (0.99, 1.01)
_POWERS = {"weaker_prior": 0.5, "stronger_prior": 2.0}
# Twice ArviZ's threshold for the prior: at 0.05, doubling its strength moves a mean by only a seventh of an sd.
_SWAYED_BY_PRIOR, _BLIND_TO_RECORD = 0.1, 0.05
_NOTABLE_SHIFT = 0.05


class Certainty(Enum):
    NO, UNLIKELY, UNCLEAR, LIKELY, YES = range(5)


def certainty(chance: float) -> Certainty:
    if _LIKELY > chance > 1 - _LIKELY:
        return Certainty.UNCLEAR
    if max(chance, 1 - chance) >= _SURE:
        return Certainty.YES if chance > 0.5 else Certainty.NO
    return Certainty.LIKELY if chance > 0.5 else Certainty.UNLIKELY


def action_names(fit: Fit) -> list[str]:
    words = {"pm": "PM", OTHER_REPAIR: "repair of another mode"}
    return ["repair", *(words.get(kind, kind) for kind in fit.history.pm_kinds)]


def conclusions(fit: Fit) -> dict[str, np.ndarray]:
    """Tell whether each draw bears out each of the statements that findings make."""
    likelihood, theta = repairs_of(fit), fit.sample.theta
    wears = likelihood.wears(theta)
    found = {WEARS_OUT: wears}
    for index, (effect, action) in enumerate(zip(likelihood.effects, action_names(fit), strict=True)):
        if effect.takes_a_share:
            kept, chance = likelihood.kept_and_chance(index, theta)
            # Making a system younger helps only if it wears out.
            can_help = wears | (effect.acts_on == ON_INTENSITY)
            found[f"{action} helps"] = can_help & (1 - kept * (1 - chance) > _WORTH_HAVING)
    return found


@dataclass(frozen=True, eq=False, repr=False)
class Sensitivity(Result):
    """How a fit moves with the strength of its prior. `sensitivity` makes one.

    Attributes
    ----------
    parameters : DataFrame
        Each parameter's sensitivity to the ``prior`` and to the ``likelihood``, as ArviZ measures it,
        and what it ``rests_on``: the ``record``, the ``prior``, or ``both``.
    conclusions : DataFrame
        Each conclusion's ``probability``, the same with the prior at half and at double strength, and whether
        it ``rests_on_prior``.
    """

    parameters: pd.DataFrame
    conclusions: pd.DataFrame


def sensitivity(fit: Fit) -> Sensitivity:
    """Find what rests on the prior, by power-scaling: reweight the draws as if the prior were ``π^a``.

    The prior is scaled as a density of each parameter's log or logit, so the time unit does not matter.

    Examples
    --------
    >>> import bayesrel as br
    >>> fit = br.fit(br.datasets.load("photocopier"), "ara1", seed=1)
    >>> br.sensitivity(fit).parameters.loc["rho", "rests_on"]
    'record'
    """
    require_fit(fit)
    found = with_priors(fit).draws.evaluation
    scaled = {"prior": found.log_unconstrained_prior, "likelihood": found.log_likelihood}
    nudged = {part: [_weights(logs, power) for power in _NUDGES] for part, logs in scaled.items()}
    rows = {}
    for name in fit.sample.names:
        order = np.argsort(fit.sample.values[name])
        prior, likelihood = (_sway([weights[order] for weights in nudged[part]]) for part in scaled)
        source = "record" if prior < _SWAYED_BY_PRIOR else "prior" if likelihood < _BLIND_TO_RECORD else "both"
        rows[name] = prior, likelihood, "prior" if is_mostly_prior(with_priors(fit), name) else source
    parameters = pd.DataFrame.from_dict(rows, orient="index", columns=[*scaled, "rests_on"])
    weights, chances = [_weights(scaled["prior"], power) for power in _POWERS.values()], {}
    for conclusion, holds in conclusions(fit).items() if is_repair_fit(fit) else ():
        probabilities = [float(holds.mean()), *(float(each @ holds) for each in weights)]
        changes = len(set(map(certainty, probabilities))) > 1 and np.ptp(probabilities) > _NOTABLE_SHIFT
        chances[conclusion] = *probabilities, changes
    columns = ["probability", *_POWERS, "rests_on_prior"]
    return Sensitivity(parameters, pd.DataFrame.from_dict(chances, orient="index", columns=columns))


def _weights(log_density: np.ndarray, power: float) -> np.ndarray:
    """Return importance weights, cut at √n times their mean so that no one draw rules."""
    logs = (power - 1) * log_density
    weights = np.exp(logs - logs.max())
    weights = np.minimum(weights, weights.mean() * np.sqrt(len(weights)))
    return np.asarray(weights / weights.sum())


def _sway(nudged: list[np.ndarray]) -> float:
    """Return how far weights move the ranks of sorted draws, for each doubling of the power.

    The measure is the cumulative Jensen-Shannon distance. Ranks keep a long tail from deciding the matter.
    """

    def distance(weights: np.ndarray) -> float:
        before, after = np.arange(1, len(weights)) / len(weights), np.cumsum(weights)[:-1]
        middle = (before + after) / 2
        divergence = (before * np.log2(before / middle) + after * np.log2(after / middle)).sum()
        return float(np.sqrt(max(divergence, 0.0) / (2 * middle.sum())))

    return sum(max(distance(weights), distance(weights[::-1])) for weights in nudged) / (2 * math.log2(_NUDGES[1]))
