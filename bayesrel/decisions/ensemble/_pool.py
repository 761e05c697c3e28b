"""Which models the pool behind `auto` holds for a record, and the weight that each has before the record is seen.

A model is a *base*, which says how the equipment ages, with a *level*, which says how else its intensity varies.
"""

from collections.abc import Collection
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from bayesrel._errors import InputError
from bayesrel._spelling import option
from bayesrel._text import choices
from bayesrel.data.failures._history import History, planned_kinds
from bayesrel.data.failures._spans import CountTable
from bayesrel.decisions.ensemble._parts import posterior_on_record
from bayesrel.priors._parameter import SavedLaws
from bayesrel.priors._prior_set import PriorSet
from bayesrel.priors.experts._panel import is_among
from bayesrel.priors.laws._laws import Distribution
from bayesrel.processes.repair.likelihood._likelihood import RepairLikelihood
from bayesrel.processes.repair.likelihood._posterior import RepairPosterior
from bayesrel.processes.repair.likelihood._sister import with_borrowed_pm
from bayesrel.processes.repair.model._compatibility import suited
from bayesrel.processes.repair.model._mode_priors import priors_of_mode
from bayesrel.processes.repair.model._model import RepairModel, Unchosen
from bayesrel.processes.repair.model._specification import ModelSpec
from bayesrel.processes.repair.model._starts import FEW_INITIAL_AGES

AUTO = "auto"
CONSTANT, MINIMAL, TRENDING, RENEWING = "constant rate", "minimal", "gentle trend", "perfect"
STEADY, DRIFTING, DIFFERING, EACH_DRIFTING = "", "drifting", "systems differ", "each drifting"

_LEVELS: dict[str, dict[str, Any]] = {
    STEADY: {},
    DRIFTING: {"drift": "fleet"},
    DIFFERING: {"fleet": True},
    EACH_DRIFTING: {"drift": "system"},
}
_AGELESS = dict.fromkeys(("repair", "pm", "start", "initial_age")) | {"baseline": "exponential"}
_HARDLY_AGES = (0.9, 1.1)  # a range of the shape
_MAY_BE_WRONG = 0.05  # the chance left for an opinion of wear to be beside the point


class Base(NamedTuple):
    settings: dict[str, Any]
    weight: float = 1.0


class Candidate(NamedTuple):
    """One model of the pool. `heard` counts the quantities on which it takes the user's or the experts' word."""

    base: str
    level: str
    history: History
    spec: ModelSpec
    weight: float
    heard: int

    @property
    def name(self) -> str:
        return f"{self.base}, {self.level}" if self.level else self.base


class Pool(NamedTuple):
    """The models to fit; and why each base that has none among them was left out."""

    candidates: list[Candidate]
    left_out: dict[str, InputError]


def is_auto(models: object) -> bool:
    return isinstance(models, str) and models.strip().lower() == AUTO


def pool_for(history: History, spec: ModelSpec, like: Collection[str] = ()) -> Pool:
    """Describe the pool's models for one record. Each takes the priors that concern it.

    The models are those that priors on the quantities `like` would also have chosen.
    """
    given = spec.model
    if not isinstance(given.repair, Unchosen) or given.baseline != "weibull" or spec.modes:
        raise InputError(f"{option('models', AUTO)} chooses the repair effects and baselines itself. Drop yours.")
    history = with_borrowed_pm(suited(history, given)[0], spec.prior_set.borrowed)
    prior_set = priors_of_mode(spec.prior_set, history, given)
    spoken_of = {name.partition("[")[0] for name in (*prior_set.quantities, *like)}
    kinds = history.pm_kinds if planned_kinds(history) or history.fails_once else (*history.pm_kinds, "pm")
    found, left_out, known = list[Candidate](), dict[str, InputError](), dict[str, None]()
    for name, base in _bases(history, given, spoken_of, prior_set.borrowed is not None).items():
        specs = {}
        for level, settings in _levels(history, given, name).items():
            try:
                model = RepairModel(**vars(given) | base.settings | settings)
                quantities = RepairLikelihood(replace(history, pm_kinds=kinds), model).quantities
            except InputError as error:
                left_out.setdefault(name, error)
                continue
            known |= dict.fromkeys(quantities)
            specs[level] = ModelSpec(model, _with_gentle_trend(prior_set, history).about(quantities))
        for level, of_level in specs.items():
            left_out.pop(name, None)
            heard = len(prior_set.quantities.keys() & of_level.prior_set.quantities.keys())
            found.append(Candidate(name, level, history, of_level, base.weight / len(specs), heard))
    if not found:
        raise next(iter(left_out.values()))
    for name, place in prior_set.quantities.items():
        if not is_among(name, known):
            raise InputError(f"{place}: no model of the pool has {name}. {choices(name, known)}")
    return _comparable(Pool(found, left_out))


def _bases(history: History, given: RepairModel, spoken_of: Collection[str], borrows: bool) -> dict[str, Base]:
    # That nothing changes counts twice as much as each kind of change.
    constant = {CONSTANT: Base(_AGELESS, 2.0)}
    # With one count for each system, a change with age cannot be told from a difference between systems.
    may_show_age = history.failures and not history.has_only_totals
    if not (
        may_show_age or borrows or {"shape", "scale", "b10", "log_sd", "rho", "p_perfect", "growth"} & {*spoken_of}
    ):
        return constant
    if history.fails_once:
        return {name: Base({"baseline": name}) for name in ("weibull", "lognormal")} | {CONSTANT: Base(_AGELESS)}
    trends = {MINIMAL: Base({"repair": "minimal"}), TRENDING: Base({"repair": "minimal", "baseline": "log-linear"})}
    if isinstance(history, CountTable):
        return trends | constant
    # Repairs that help are modelled as the priors describe them.
    by_parameter = {"rho": _partial_repair(history, given), "p_perfect": "brown-proschan"}
    repairs = [name for parameter, name in by_parameter.items() if parameter in spoken_of] or [by_parameter["rho"]]
    helping = {name: Base({"repair": name}, 1 / len(repairs)) for name in repairs}
    # Repairs often renew, which `ara-inf` only nears. After a late start the age would need a costly law.
    opens_late = given.start not in (None, "new") or history.unknown_age or history.intervals.window_age.any()
    if not (opens_late or by_parameter.keys() & {*spoken_of}):
        helping[RENEWING] = Base({"repair": "perfect"}, 0.5)
    return helping | trends | constant


def _levels(history: History, given: RepairModel, base: str) -> dict[str, dict[str, Any]]:
    if given.fleet or given.drift or history.fails_once or not history.failures or base == RENEWING:
        return {STEADY: {}}
    is_fleet, is_log = len(history.systems) > 1, history.is_log
    applies = {
        STEADY: True,
        # Under a base that ages, a fleet's level costs a pass over every system for each failure.
        DRIFTING: is_log and (base == CONSTANT or not is_fleet),
        DIFFERING: is_fleet,
        EACH_DRIFTING: is_log and is_fleet,
    }
    return {level: settings for level, settings in _LEVELS.items() if applies[level]}


def _partial_repair(history: History, model: RepairModel) -> str:
    """Choose `ara-inf`; or `ara1` if many windows open late, as it needs no parameter for each."""
    ages = history.intervals.window_age
    late, is_at_known_ages = ages[ages > 0], model.start in (None, "known-age") and model.initial_age is None
    return "ara1" if is_at_known_ages and len(late) > FEW_INITIAL_AGES and np.ptp(late) > 0 else "ara-inf"


def _with_gentle_trend(prior_set: PriorSet, history: History) -> PriorSet:
    """Add the prior that the rate changes by a factor of about e, either way, over the oldest system's life."""
    if "growth" in prior_set.quantities:
        return prior_set
    law = Distribution("normal", (0.0, 1 / float(history.intervals.time.max())))
    # As a default, since it is nobody's opinion, to be doubted or checked.
    return replace(prior_set, saved={**prior_set.saved, "growth": SavedLaws(law)})


def _comparable(pool: Pool) -> Pool:
    """Keep the models whose evidence can be compared, and let what is said of wear move their weights."""
    posteriors = [posterior_on_record(each.history, each.spec) for each in pool.candidates]
    # A count of earlier failures is part of the data of only some models, and an improper prior has no constant.
    terms = [(sorted(each.prior.improper), each.likelihood.openings.counts_earlier_failures) for each in posteriors]
    fullest = max(terms, key=lambda pair: (len(pair[0]), pair[1]))
    kept = [(each, its) for each, its, term in zip(pool.candidates, posteriors, terms, strict=True) if term == fullest]
    reason = "it lacks the parameter with an improper prior" if fullest[0] else "it cannot use earlier_failures"
    lost = {each.base for each in pool.candidates} - {each.base for each, _ in kept}
    told = next((posterior for _, posterior in kept if "shape" in posterior.prior_set.quantities), None)
    ageless = 1.0 if told is None else _support_for_no_ageing(told)
    weighed = [
        each if "shape" in its.likelihood.slots else each._replace(weight=each.weight * ageless) for each, its in kept
    ]
    return Pool(weighed, pool.left_out | {base: InputError(f"{reason}.") for base in sorted(lost)})


def _support_for_no_ageing(posterior: RepairPosterior) -> float:
    """Return how much likelier a shape near 1 is under the stated prior than under the default.

    By that factor, the Savage-Dickey ratio, an opinion of wear bears on the models that have no shape.
    """
    low, high = _HARDLY_AGES
    default = next(each.default for each in posterior.likelihood.parameters if each.name == "shape")
    if "shape" in posterior.held:
        return 1.0 if low < posterior.held["shape"] < high else _MAY_BE_WRONG
    if default is None or not (stated := posterior.prior.marginals["shape"]).proper:
        return 1.0
    ratio = np.diff(stated.cdf([low, high]))[0] / np.diff(default.cdf([low, high]))[0]
    return float(_MAY_BE_WRONG + (1 - _MAY_BE_WRONG) * ratio)
