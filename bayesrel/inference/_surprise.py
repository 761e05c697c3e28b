"""How surprising a record is under a prior: the check of Evans and Moshonov (2006).

The p-value is the prior predictive chance that the record's summary of a quantity is no likelier than the one seen.
"""

import numpy as np
from scipy import special

from bayesrel.inference._unadvised import Unadvised, informative_groups, unadvised
from bayesrel.priors._joint import Component, Group
from bayesrel.priors.experts._panel import is_among
from bayesrel.processes._posterior import Posterior
from bayesrel.processes.repair.likelihood._posterior import RepairPosterior

_POINTS, _FEWEST_EACH = 300, 12
_TAIL = 0.01


def p_values(posterior: Posterior) -> dict[str, float]:
    """Return the p-value for each parameter with an informative prior, as that was stated, without any doubt."""
    found = dict[str, float]()
    for group in informative_groups(posterior):
        names = [name for name in group.names if any(name in each.laws for each in group.stated)]
        if isinstance(posterior, RepairPosterior):
            sizes = [name for name in names if is_among(name, posterior.likelihood.baseline.scale_names)]
            found |= {name: _of_size(posterior, group, name) for name in sizes}
        found |= {name: _of_parameter(posterior, group, name) for name in names if name not in found}
    return found


def spread_over(components: tuple[Component, ...], name: str) -> list[tuple[np.ndarray, np.ndarray]]:
    """Return evenly spread values of each component's law for a quantity, with their weights."""
    count = max(_POINTS // len(components), _FEWEST_EACH)
    levels, total = (np.arange(count) + 0.5) / count, sum(each.weight for each in components)
    return [
        (each.laws[name].quantile(levels), np.full(count, each.weight / total / count))
        for each in components
        if name in each.laws
    ]


def _of_size(posterior: RepairPosterior, group: Group, size: str) -> float:
    """Check the baseline's size by the number of failures, with the other parameters as the record has them."""
    likelihood, alone = posterior.likelihood, unadvised(posterior).after
    speakers = tuple(each for each in group.stated if size in each.laws)
    parts, failures, taken, means = spread_over(speakers, size), likelihood.history.failures, 0, []
    for values, _ in parts:
        rows, taken = alone[taken : taken + len(values)], taken + len(values)
        rows = np.resize(rows if len(rows) else alone, (len(values), alone.shape[1]))
        with np.errstate(all="ignore"):
            theta = likelihood.theta_of(
                {each: rows[:, at] for each, at in likelihood.slots.items()} | {size: values}, size
            )
            mean = np.array([likelihood.accumulated(row) for row in theta])
        if failures and (likelihood.model.fleet or likelihood.model.drift):
            # The systems' own levels stand between the baseline and the count.
            mean *= failures / np.array([likelihood.accumulated(row) for row in rows])
        means.append(np.nan_to_num(mean, nan=1e300, posinf=1e300))
    # Each count up to 30 is a cell, and then cells widen. The one seen is in the middle of its own.
    reach = int(0.05 * failures) if failures > 30 else 0
    tops = np.concatenate([np.arange(30), np.round(np.geomspace(30, 1e3 * (failures + 30), 90))])
    tops = np.union1d(tops[np.abs(tops - failures) > 2 * reach], [max(failures - reach - 1, 0), failures + reach])
    through = np.concatenate([weights for _, weights in parts]) @ special.pdtr(tops, np.concatenate(means)[:, None])
    chances = np.diff(through, prepend=0)
    heights = chances / np.diff(tops, prepend=-1)
    return float(min(chances[heights <= heights[np.searchsorted(tops, failures)]].sum() + 1 - through[-1], 1.0))


def _of_parameter(posterior: Posterior, group: Group, name: str) -> float:
    """Check a parameter by a normal law for the record's estimate of it: on its log, if it is any positive number."""
    parameter = next(each for each in posterior.free if each.name == name)
    is_logged, alone = parameter.range == (0, np.inf), unadvised(posterior)
    values, weights = zip(*spread_over(group.stated, name), strict=True)
    with np.errstate(all="ignore"):
        stated, after, before = (
            np.log(np.clip(each, 1e-300, 1e300)) if is_logged else each
            for each in (np.concatenate(values), *(posterior.likelihood.value(name, theta) for theta in alone))
        )
    precision = added_precision(Unadvised(after, before))
    if not precision > 0:
        return 1.0
    estimate = (after.mean() / after.var() - before.mean() / before.var()) / precision
    # Where the likelihood levels off, no value beyond is any more surprising.
    low, high = np.quantile(after, [_TAIL, 1 - _TAIL])
    floor = -np.inf if (before < low).mean() > 2 * _TAIL else low
    ceiling = np.inf if (before > high).mean() > 2 * _TAIL else high
    # Nor can the default's own range show what the record says beyond it.
    stated = np.clip(stated, max(floor, min(before.min(), low)), min(ceiling, max(before.max(), high)))
    chances, error = np.concatenate(weights), precision**-0.5
    estimates = np.append(stated + error * np.random.default_rng(0).standard_normal((3, len(stated))), estimate)
    heights = np.exp(-precision * (estimates[:, None] - stated) ** 2 / 2) @ chances
    return float(np.tile(chances, 3) @ (heights[:-1] <= heights[-1]) / 3)


def added_precision(draws: Unadvised) -> float:
    """Return what the record adds to one over a quantity's variance; or 0 if that is too little to measure."""
    after, before = (1 / values.var() for values in draws)
    return float(after - before) if after > 1.2 * before else 0.0
