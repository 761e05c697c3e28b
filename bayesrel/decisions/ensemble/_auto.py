"""The pool of models behind `auto`: a few accounts of the record that differ most in what they say of the future.

They have fixed shares. To weigh them by their evidence would pick one too surely, and it would carry on a trend that
need not last.
"""

from collections.abc import Collection
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from bayesrel._errors import BayesrelWarning, InputError
from bayesrel._progress import progress
from bayesrel._spelling import option
from bayesrel._text import choices
from bayesrel.data._events import FAILURE
from bayesrel.data._history import History, planned_kinds
from bayesrel.decisions.ensemble._ensemble import Ensemble, Member
from bayesrel.decisions.ensemble._parts import PlannedPm, part_from
from bayesrel.decisions.ensemble._state import WHOLE
from bayesrel.inference.samplers._sampling import Sampling
from bayesrel.priors._prior_set import PriorSet
from bayesrel.priors.experts._panel import is_among
from bayesrel.priors.laws._laws import Distribution
from bayesrel.processes.repair._each_mode import about_mode, each_mode
from bayesrel.processes.repair.likelihood._likelihood import RepairLikelihood
from bayesrel.processes.repair.likelihood._sister import with_borrowed_pm
from bayesrel.processes.repair.model._compatibility import suited
from bayesrel.processes.repair.model._mode_priors import priors_of_mode
from bayesrel.processes.repair.model._model import RepairModel, Unchosen
from bayesrel.processes.repair.model._specification import ModelSpec
from bayesrel.processes.repair.model._starts import FEW_INITIAL_AGES

AUTO = "auto"
MINIMAL, TRENDING, CONSTANT = "minimal", "gentle trend", "constant rate"

_SYSTEMS_DIFFER = 0.05


def is_auto(models: object) -> bool:
    return isinstance(models, str) and models.strip().lower() == AUTO


def names_a_model(spec: ModelSpec) -> bool:
    """Tell whether a description chooses a repair effect or a baseline, which the pool would choose itself."""
    return not isinstance(spec.model.repair, Unchosen) or spec.model.baseline != "weibull" or bool(spec.modes)


def systems_differ(history: History) -> bool:
    """Whether their numbers of failures scatter more than Poisson counts at one rate would: Pearson's test."""
    if history.layout == "lives" or len(history.systems) < 2 or not history.failures:
        return False
    intervals = history.intervals
    failed = history.events.count if history.layout == "counts" else intervals.action == FAILURE  # type: ignore[attr-defined]
    seen, exposure = (np.bincount(intervals.system, amounts) for amounts in (failed, intervals.length))
    seen, expected = seen[exposure > 0], exposure[exposure > 0] * history.failures / history.exposure
    return bool(special.chdtrc(len(seen) - 1, ((seen - expected) ** 2 / expected).sum()) < _SYSTEMS_DIFFER)


def partial_repair(history: History, model: RepairModel) -> str:
    """Choose `ara-inf`; or `ara1` if many windows open late, as it needs no parameter for each."""
    ages = history.intervals.window_age
    late, is_at_known_ages = ages[ages > 0], model.start in (None, "known-age") and model.initial_age is None
    return "ara1" if is_at_known_ages and len(late) > FEW_INITIAL_AGES and np.ptp(late) > 0 else "ara-inf"


def _candidates(
    history: History, given: RepairModel, quantities: Collection[str]
) -> dict[str, tuple[dict[str, Any], float]]:
    """The settings of each member's model, and its share."""
    constant: dict[str, Any] = {
        "baseline": "exponential",
        "repair": None,
        "pm": None,
        "start": None,
        "initial_age": None,
    }
    if history.layout == "lives":
        return {name: ({"baseline": name}, 1.0) for name in ("weibull", "lognormal")}
    # That nothing changes counts twice as much as each kind of change.
    others: dict[str, tuple[dict[str, Any], float]] = {
        MINIMAL: ({"repair": "minimal"}, 1.0),
        TRENDING: ({"repair": "minimal", "baseline": "log-linear"}, 1.0),
        CONSTANT: (constant, 2.0),
    }
    if history.layout == "counts":
        return others
    spoken_of = {name.partition("[")[0] for name in quantities}
    # Repairs that help are modelled as the priors describe them.
    usual = partial_repair(history, given)
    named = [
        name for name, parameter in ((usual, "rho"), ("brown-proschan", "p_perfect")) if parameter in spoken_of
    ] or [usual]
    return {name: ({"repair": name}, 1 / len(named)) for name in named} | others


def _with_gentle_trend(prior_set: PriorSet, history: History) -> PriorSet:
    """Add the prior that the rate changes by a factor of about e, either way, over the oldest system's life."""
    if "growth" in prior_set.quantities:
        return prior_set
    law = Distribution("normal", (0.0, 1 / float(history.intervals.time.max())))
    return replace(prior_set, priors={**prior_set.priors, "growth": law})


class _Candidate(NamedTuple):
    history: History
    spec: ModelSpec
    share: float


def auto_ensemble(
    history: History, spec: ModelSpec, sampling: Sampling, planned: PlannedPm | None, like: Collection[str] = ()
) -> Ensemble:
    """Fit the pool, to the whole record or to each failure mode.

    Each member takes the priors that concern it. One that the record rules out is left out, unless all are. The members
    are those that priors on the quantities `like` would also have chosen.
    """
    failed, by_mode = dict[str, InputError](), {}
    for mode, (record, given) in ({WHOLE: (history, spec)} if spec.modes is None else each_mode(history, spec)).items():
        with about_mode(mode):
            by_mode[mode] = _described(record, given, [*spec.prior_set.quantities, *like], failed)
    first = next(iter(by_mode.values()))
    if not (names := [name for name in first if name not in failed]):
        raise next(iter(failed.values()))
    # These models have few parameters, and there are several to fit.
    members, sampling = {}, replace(sampling, sampler=sampling.sampler or "direct")
    with progress("Fitting the pool", len(names) * len(by_mode)) as advance:
        for name in names:
            parts = {}
            for mode, candidates in by_mode.items():
                with about_mode(mode):
                    parts[mode] = part_from(candidates[name].history, candidates[name].spec, sampling, planned)
                advance()
            members[name] = Member(parts, first[name].share)
    notes = (BayesrelWarning(f"Left {name} out of the pool: {why}", "model-left-out") for name, why in failed.items())
    record = first[names[0]].history if WHOLE in by_mode else history
    return Ensemble(record, members, sampling.seed, tuple(notes), planned)


def _described(
    history: History, spec: ModelSpec, spoken_of: Collection[str], failed: dict[str, InputError]
) -> dict[str, _Candidate]:
    """Describe the pool's models for one record. Those that it rules out are added to `failed`."""
    given = spec.model
    if names_a_model(spec):
        raise InputError(f"{option('models', AUTO)} chooses the repair effects and baselines itself. Drop yours.")
    history = with_borrowed_pm(suited(history, given)[0], spec.prior_set.borrowed)
    prior_set = priors_of_mode(spec.prior_set, history, given)
    usual: dict[str, Any] = vars(given) | {"fleet": given.fleet or systems_differ(history)}
    found, known = {}, dict[str, None]()
    kinds = history.pm_kinds if planned_kinds(history) or history.layout == "lives" else (*history.pm_kinds, "pm")
    for name, (settings, share) in _candidates(history, given, spoken_of).items():
        try:
            model = RepairModel(**usual | settings)
            quantities = RepairLikelihood(replace(history, pm_kinds=kinds), model).quantities
        except InputError as error:
            failed[name] = error
            continue
        known |= dict.fromkeys(quantities)
        priors = _with_gentle_trend(prior_set, history).about(quantities)
        found[name] = _Candidate(history, ModelSpec(model, priors), share)
    for name, place in prior_set.quantities.items() if found else ():
        if not is_among(name, known):
            raise InputError(f"{place}: no model of the pool has {name}. {choices(name, known)}")
    return found
