"""Checks of priors, experts and a borrowed record against the user's own record."""

import math

import numpy as np

from bayesrel._errors import BayesrelWarning, InputError, PriorWarning
from bayesrel._spelling import option
from bayesrel._text import listing, number
from bayesrel.inference._fit_sample import OwnSample
from bayesrel.inference._surprise import p_values
from bayesrel.inference._unadvised import DRAWS, drawn, informative_groups, unadvised
from bayesrel.priors._names import age_in
from bayesrel.priors._parameter import ModelParameter
from bayesrel.priors.experts._panel import Statement
from bayesrel.priors.experts._units import states_unit
from bayesrel.processes._posterior import Posterior
from bayesrel.processes.repair.likelihood._borrowing import BorrowingPosterior
from bayesrel.processes.repair.likelihood._posterior import RepairPosterior

_LEVELS = (np.arange(200) + 0.5) / 200
CONFLICT, _SUSPECT = 0.05, 0.1
_BETWEEN_RECORDS = 0.01  # stricter, since several quantities are tried
_LEAST_FACTOR, _NEAR = 20.0, 3.0
_UNIT_RATIOS = {24: "hours in a day", 365: "days in a year", 8760: "hours in a year"}


class UnstatedUnitError(InputError):
    """Outside knowledge may be in another unit than the record. That is no fault of any one model."""


def checked_knowledge(posterior: Posterior) -> list[BayesrelWarning]:
    """Refuse outside knowledge whose unit is in doubt, and warn of any that the record conflicts with."""
    _require_units(posterior)
    return [*_prior_conflicts(posterior), *_borrowing_conflicts(posterior, np.random.default_rng(0))]


def _require_units(posterior: Posterior) -> None:
    """Look into the unit of each opinion that states none, and that hardly overlaps with what the record says."""
    for parameter in filter(_has_unit, (*posterior.free, *posterior.other_sizes)):
        names = parameter.name, parameter.shared_name
        unstated = [
            said for said in posterior.prior_set.panel.statements if said.quantity in names and not states_unit(said)
        ]
        if not unstated:
            continue
        values = posterior.likelihood.value(parameter.name, unadvised(posterior).after)
        by_record = np.nanquantile(values, _LEVELS, method="nearest")
        for said in unstated:
            above = parameter.law(said.opinion).cdf(by_record).mean()
            if min(above, 1 - above) < _SUSPECT:
                _refuse_other_unit(posterior, said, parameter)


def _has_unit(parameter: ModelParameter) -> bool:
    return bool(parameter.time_power or age_in(parameter.name))


def _prior_conflicts(posterior: Posterior) -> list[BayesrelWarning]:
    """Warn of each prior under which the record would be a surprise."""
    found: list[BayesrelWarning] = []
    for name, chance in p_values(posterior).items():
        if chance < CONFLICT:
            is_given = any(name in group.names and group.source == "given" for group in posterior.prior.groups)
            low, high = np.quantile(posterior.likelihood.value(name, unadvised(posterior).after), [0.05, 0.95])
            who, remedy = ("the prior", "that prior") if is_given else ("every expert", "the experts' answers")
            has_unit = any(_has_unit(each) for each in (*posterior.free, *posterior.other_sizes) if each.name == name)
            check = "Check the time unit, and" if has_unit else "Check"
            message = (
                f"The record conflicts with {who} on {name} (p {f'= {chance:.3f}' if chance >= 0.001 else '< 0.001'}): "
                f"by itself it points to {number(low)} to {number(high)}. {check} {remedy}."
            )
            doubt = "" if posterior.prior_set.doubt else f" {option('doubt', 0.1)} lets the record overrule."
            found.append(PriorWarning(message + doubt, "prior-conflict" if is_given else "experts-conflict"))
    return found


def with_dragged(warning: BayesrelWarning, sample: OwnSample) -> BayesrelWarning:
    """Add to a prior's conflict the other parameters that it has pulled out of the range that the record gives them."""
    if warning.code not in ("prior-conflict", "experts-conflict"):
        return warning
    posterior, dragged = sample.posterior, []
    spoken_of = {name for group in informative_groups(posterior) for name in group.names}
    for name in (name for name in posterior.names if name not in spoken_of and name != posterior.ridge_quantity):
        low, alone, high = np.quantile(sample.likelihood.value(name, unadvised(posterior).after), [0.05, 0.5, 0.95])
        if not low <= (now := np.median(sample.values[name])) <= high:
            dragged.append(f"{name} from {number(alone, 2)} to {number(now, 2)}")
    return PriorWarning(f"{warning} The conflict drags {listing(dragged)}.", warning.code) if dragged else warning


def _refuse_other_unit(posterior: Posterior, said: Statement, parameter: ModelParameter) -> None:
    """Refuse an opinion that is off the record by about the ratio of two units of time."""
    after, before = unadvised(posterior)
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
    of_record, other = (drawn(posterior.with_weights(*powers), rng) for powers in ((1.0, 0.0), (0.0, 1.0)))
    compared = {name: [likelihood.value(name, theta) for theta in (of_record, other)] for name in posterior.names}
    # Two posteriors can overlap in every parameter, and still lie on different ridges.
    few = slice(None, None, max(DRAWS * likelihood.work // 2_000_000, 1))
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
