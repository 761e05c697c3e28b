"""Warnings that the record is at odds with the experts, or with a borrowed record."""

import math
from collections.abc import Sequence
from itertools import permutations

import numpy as np

from bayesrel._errors import BayesrelWarning, PriorWarning
from bayesrel._spelling import option
from bayesrel._text import listing, number
from bayesrel.data._calendar import SECONDS_IN, known_unit
from bayesrel.inference._importance import explore
from bayesrel.inference._mixture import resample
from bayesrel.priors._panel import Statement
from bayesrel.priors._parameter import ModelParameter
from bayesrel.processes._posterior import Posterior
from bayesrel.processes.repair._borrowing import BorrowingPosterior

_DRAWS = 2000
_LEVELS = (np.arange(200) + 0.5) / 200
_CONFLICT, _SUSPECT = 0.025, 0.1
_BETWEEN_RECORDS = 0.01  # stricter, since several quantities are tried
_LEAST_FACTOR, _NEAR = 10.0, 3.0
_UNITS = ("minutes", "hours", "days", "weeks", "months", "years")


def _drawn(posterior: Posterior, rng: np.random.Generator) -> np.ndarray:
    sample = explore(posterior, rng)
    return np.asarray(sample.found.theta[resample(sample.weights, _DRAWS, rng)])


def expert_conflicts(posterior: Posterior, rng: np.random.Generator) -> list[BayesrelWarning]:
    """Warn of each quantity that the record, under default priors, puts beyond every expert's opinion.

    Warn too of each opinion that is off it by about the ratio of two units of time.
    """
    likelihood, statements = posterior.likelihood, posterior.prior_set.panel.statements
    if not statements:
        return []
    unadvised = posterior.under(posterior.prior_set.without({said.quantity for said in statements}).without_borrowing())
    after = _drawn(unadvised, rng)
    before = unadvised.evaluate(unadvised.prior_coordinates(_DRAWS, rng), prior=0, likelihood=0).theta
    found: list[BayesrelWarning] = []
    for parameter in posterior.free:
        if not (own := [said for said in statements if said.quantity in (parameter.name, parameter.shared_name)]):
            continue
        values, unseen = (likelihood.value(parameter.name, theta) for theta in (after, before))
        overlaps = _overlaps(parameter, own, values)
        # The default prior alone may be at odds with an expert, and that is not the record's doing.
        if overlaps.max() < _CONFLICT and overlaps.max() < _overlaps(parameter, own, unseen).max() / 2:
            low, high = np.quantile(values, [0.05, 0.95])
            message = (
                f"The record conflicts with every expert on {parameter.name}: without them it points to "
                f"{number(low)} to {number(high)}. Check the time unit, and ask the experts again."
            )
            found.append(PriorWarning(message, "experts-conflict"))
        for said in (said for said, overlap in zip(own, overlaps, strict=True) if overlap < _SUSPECT):
            found += _in_another_unit(said, parameter, float(np.median(values)), likelihood.data.time_unit)
    return found


def _overlaps(parameter: ModelParameter, statements: Sequence[Statement], values: np.ndarray) -> np.ndarray:
    """For each expert, the chance that record and expert fall on their less usual sides."""
    points = np.nanquantile(values, _LEVELS, method="nearest")
    above = np.array([parameter.law(said.opinion).cdf(points).mean() for said in statements])
    return np.asarray(np.minimum(above, 1 - above))


def _in_another_unit(said: Statement, parameter: ModelParameter, usual: float, unit: str | None) -> list[PriorWarning]:
    power, own = parameter.time_power, float(parameter.law(said.opinion).quantile(0.5))
    if (
        power not in (1, -1)
        or not 0 < usual < math.inf
        or not own > 0
        or abs(math.log(own / usual)) < math.log(_LEAST_FACTOR)
    ):
        return []
    # How many of the record's units would make the expert's.
    length, record = (usual / own) ** power, known_unit(unit or "")
    pairs = [(ours, its) for ours, its in permutations(_UNITS, 2) if ours == record or not unit]
    pairs = [pair for pair in pairs if "minutes" not in pair or record == "minutes"]
    ratios = {pair: SECONDS_IN[pair[1]] / SECONDS_IN[pair[0]] for pair in pairs}
    near = sorted((abs(math.log(length / ratio)), pair) for pair, ratio in ratios.items())
    factors = [
        f"{max(ratios[pair], 1 / ratios[pair]):,.0f} {min(pair, key=_UNITS.index)} to the "
        f"{max(pair, key=_UNITS.index)[:-1]}".replace("8,766", "about 8,760")
        for gap, pair in near[:3]
        if gap < math.log(_NEAR)
    ]
    message = (
        f"{said.place}: expert {said.expert} puts {said.quantity} about {max(length, 1 / length):,.0f} times "
        f"{'higher' if own > usual else 'lower'} than the record does. Is it in another unit? There are "
        f"{listing(factors)}. If so, give the panel a column unit{'' if unit else ', and give ' + option('time_unit')}."
    )
    return [PriorWarning(message, "unit-suspected")] * bool(factors)


def borrowing_conflicts(posterior: Posterior, rng: np.random.Generator) -> list[BayesrelWarning]:
    """Warn if the two records, each fitted alone under the same priors, tell different stories."""
    if not isinstance(posterior, BorrowingPosterior):
        return []
    likelihood, sister = posterior.likelihood, posterior.sister
    if posterior.prior.improper and not (likelihood.history.failures and sister.history.failures):
        posterior = likelihood.posterior(posterior.prior_set.without(posterior.prior.improper))
        assert isinstance(posterior, BorrowingPosterior)
    own, other = (_drawn(posterior.with_weights(*powers), rng) for powers in ((1.0, 0.0), (0.0, 1.0)))
    compared = {name: [likelihood.value(name, theta) for theta in (own, other)] for name in posterior.names}
    # Two posteriors can overlap in every parameter, and still lie on different ridges.
    few = slice(None, None, max(_DRAWS * likelihood.work // 2_000_000, 1))
    counts = [np.array([likelihood.accumulated(row) for row in theta[few]]) for theta in (own, other)]
    differences = []
    for name, (ours, theirs) in ({"the number of failures to expect in your record": counts} | compared).items():
        above = np.searchsorted(np.sort(theirs), ours).mean() / len(theirs)
        if min(above, 1 - above) < _BETWEEN_RECORDS:
            differences.append(
                f"{name} is about {number(np.median(ours))} by yours, and {number(np.median(theirs))} by it"
            )
    message = (
        f"The borrowed record conflicts with yours: {'; '.join(differences)}. Check that the equipment, its duty and "
        f"the time unit are the same; or lower {option('borrow_weight')}."
    )
    return [PriorWarning(message, "borrowed-conflict")] * bool(differences)
