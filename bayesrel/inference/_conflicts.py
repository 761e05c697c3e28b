"""Checks of the experts, and of a borrowed record, against the user's own record."""

import math
from collections.abc import Sequence

import numpy as np

from bayesrel._errors import BayesrelWarning, InputError, PriorWarning
from bayesrel._spelling import option
from bayesrel._text import number
from bayesrel.inference.samplers._importance import explore
from bayesrel.inference.samplers._mixture import resample
from bayesrel.priors._names import age_in
from bayesrel.priors._parameter import ModelParameter
from bayesrel.priors.experts._panel import Statement
from bayesrel.priors.experts._units import states_unit
from bayesrel.processes._posterior import Posterior
from bayesrel.processes.repair.likelihood._borrowing import BorrowingPosterior
from bayesrel.processes.repair.likelihood._posterior import RepairPosterior

_DRAWS = 2000
_LEVELS = (np.arange(200) + 0.5) / 200
_CONFLICT, _SUSPECT = 0.025, 0.1
_BETWEEN_RECORDS = 0.01  # stricter, since several quantities are tried
_LEAST_FACTOR, _NEAR = 20.0, 3.0
_UNIT_RATIOS = {24: "hours in a day", 365: "days in a year", 8760: "hours in a year"}


class UnstatedUnitError(InputError):
    """Outside knowledge may be in another unit than the record. That is no fault of any one model."""


def _drawn(posterior: Posterior, rng: np.random.Generator) -> np.ndarray:
    sample = explore(posterior, rng)
    return np.asarray(sample.found.theta[resample(sample.weights, _DRAWS, rng)])


def checked_knowledge(posterior: Posterior) -> list[BayesrelWarning]:
    """Refuse outside knowledge whose unit is in doubt, and warn of any that the record conflicts with.

    The generator is fixed, so that whether a panel is refused does not depend on the seed.
    """
    rng = np.random.default_rng(0)
    return [*_expert_conflicts(posterior, rng), *_borrowing_conflicts(posterior, rng)]


def _expert_conflicts(posterior: Posterior, rng: np.random.Generator) -> list[BayesrelWarning]:
    """Warn of each quantity that the record, under default priors, puts beyond every expert's opinion."""
    likelihood, statements = posterior.likelihood, posterior.prior_set.panel.statements
    if not statements:
        return []
    unadvised = posterior.under(posterior.prior_set.without({said.quantity for said in statements}).without_borrowing())
    after = _drawn(unadvised, rng)
    before = unadvised.evaluate(unadvised.prior_coordinates(_DRAWS, rng), prior=0, likelihood=0).theta
    found: list[BayesrelWarning] = []
    for parameter in posterior.free:
        if not (
            on_parameter := [said for said in statements if said.quantity in (parameter.name, parameter.shared_name)]
        ):
            continue
        values, unseen = (likelihood.value(parameter.name, theta) for theta in (after, before))
        overlaps = _overlaps(parameter, on_parameter, values)
        # The default prior alone may be at odds with an expert, and that is not the record's doing.
        if overlaps.max() < _CONFLICT and overlaps.max() < _overlaps(parameter, on_parameter, unseen).max() / 2:
            low, high = np.quantile(values, [0.05, 0.95])
            message = (
                f"The record conflicts with every expert on {parameter.name}: without them it points to "
                f"{number(low)} to {number(high)}. Check the time unit, and ask the experts again."
            )
            found.append(PriorWarning(message, "experts-conflict"))
        for said, overlap in zip(on_parameter, overlaps, strict=True):
            if overlap < _SUSPECT and not states_unit(said):
                _refuse_other_unit(posterior, said, parameter, after, before)
    return found


def _overlaps(parameter: ModelParameter, statements: Sequence[Statement], values: np.ndarray) -> np.ndarray:
    """Return, for each expert, the chance that record and expert fall on their less usual sides."""
    points = np.nanquantile(values, _LEVELS, method="nearest")
    above = np.array([parameter.law(said.opinion).cdf(points).mean() for said in statements])
    return np.asarray(np.minimum(above, 1 - above))


def _refuse_other_unit(
    posterior: Posterior, said: Statement, parameter: ModelParameter, after: np.ndarray, before: np.ndarray
) -> None:
    """Refuse an opinion that is off the record by about the ratio of two units of time.

    `after` and `before` are draws of theta under the default priors, with the record and without.
    """
    stated, subject = float(parameter.law(said.opinion).quantile(0.5)), said.quantity
    if (age := age_in(parameter.name)) and isinstance(posterior, RepairPosterior):
        # The unit is that of the age, so find the age at which the record has the expert's reliability.
        baseline, gap = posterior.likelihood.baseline, posterior.likelihood.typical_gap
        draws = [baseline.ages_reaching(-math.log(stated), theta, gap) for theta in (after, before)]
        stated, subject = age, f"the age of {said.quantity}"
    elif parameter.time_power in (1, -1) and parameter.range[0] >= 0:
        draws = [posterior.likelihood.value(parameter.name, theta) for theta in (after, before)]
    else:
        return
    is_higher = stated > np.nanmedian(draws[0])
    with np.errstate(all="ignore"):
        # Turned so that the expert lies above, at 1.
        by_record, by_default = ((values / stated) ** (1 if is_higher else -1) for values in draws)
        factor = 1 / np.nanmedian(by_record)
    reach, default_reach = (np.nanquantile(values, 0.975, method="nearest") for values in (by_record, by_default))
    # A record with few failures, or none, has a median but rules out little, and on one side only.
    if not _LEAST_FACTOR <= factor < math.inf or reach > min(1 / _NEAR, default_reach / 2):
        return
    ratio = min(_UNIT_RATIOS, key=lambda ratio: abs(math.log(factor / ratio)))
    if 1 / _NEAR < factor / ratio < _NEAR:
        also = "" if posterior.likelihood.data.time_unit else f", and state the record's with {option('time_unit')}"
        raise UnstatedUnitError(
            f"{said.place}: expert {said.expert} puts {subject} about {float(f'{factor:.2g}'):,.0f} times "
            f"{'higher' if is_higher else 'lower'} than the record does, and gives no unit. There are {ratio:,} "
            f"{_UNIT_RATIOS[ratio]}. State the opinion's unit in a column unit, even if it is the record's{also}."
        )


def _borrowing_conflicts(posterior: Posterior, rng: np.random.Generator) -> list[BayesrelWarning]:
    """Warn if the two records, each fitted alone under the same priors, tell different stories."""
    if not isinstance(posterior, BorrowingPosterior):
        return []
    likelihood, sister = posterior.likelihood, posterior.sister
    own_unit, other_unit = likelihood.history.time_unit, sister.history.time_unit
    if bool(own_unit) != bool(other_unit):
        named, unnamed = ("your record", "the borrowed one") if own_unit else ("the borrowed record", "yours")
        raise UnstatedUnitError(
            f"{option('borrow')}: {named} is in {own_unit or other_unit}, and the unit of {unnamed} is not known. "
            f"Read it with {option('time_unit')}."
        )
    if posterior.prior.improper and not (likelihood.history.failures and sister.history.failures):
        posterior = likelihood.posterior(posterior.prior_set.without(posterior.prior.improper))
        assert isinstance(posterior, BorrowingPosterior)
    of_record, other = (_drawn(posterior.with_weights(*powers), rng) for powers in ((1.0, 0.0), (0.0, 1.0)))
    compared = {name: [likelihood.value(name, theta) for theta in (of_record, other)] for name in posterior.names}
    # Two posteriors can overlap in every parameter, and still lie on different ridges.
    few = slice(None, None, max(_DRAWS * likelihood.work // 2_000_000, 1))
    counts = [np.array([likelihood.accumulated(row) for row in theta[few]]) for theta in (of_record, other)]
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
    return [PriorWarning(message, "borrowed-conflict")] if differences else []
