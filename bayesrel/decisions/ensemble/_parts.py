"""What is believed of one process of failures, and the state that a forecast or a plan takes from that."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bayesrel._errors import InputError
from bayesrel._spelling import option
from bayesrel._text import listing
from bayesrel.data.failures._events import REPLACED
from bayesrel.data.failures._history import History, planned_kinds
from bayesrel.decisions.ensemble._state import ForecastState
from bayesrel.inference._fit import Fit, repairs_of, sampled_fit
from bayesrel.inference.samplers._mixture import resample
from bayesrel.inference.samplers._sampling import Sampling, generator
from bayesrel.priors._prior_set import PriorSet
from bayesrel.processes.repair.kernels._layout import LOG_SCALE, ON_TREND
from bayesrel.processes.repair.likelihood._likelihood import RepairLikelihood
from bayesrel.processes.repair.likelihood._posterior import RepairPosterior
from bayesrel.processes.repair.likelihood._sister import with_borrowed_pm
from bayesrel.processes.repair.model._compatibility import suited
from bayesrel.processes.repair.model._mode_priors import priors_of_mode
from bayesrel.processes.repair.model._model import effect_of, pm_kind
from bayesrel.processes.repair.model._specification import ModelSpec
from bayesrel.processes.repair.simulation._simulation import design_from, drawn_theta

_PRIOR_DRAWS, _FEWEST_ROWS = 4000, 200
_MOST_MULTIPLIERS = 4_000_000


class PlannedPm(NamedTuple):
    """The PM to plan. `kind` is needed only where the record has several."""

    kind: str | None = None


class Part(NamedTuple):
    """What is believed of all failures together, or of one failure mode.

    `basis` is a fit, and `spec` then only tells of a PM that its record lacks. Or `basis` is a record, or None for a
    new system, and `spec` is the whole model with its priors and fixed values.
    """

    basis: Fit | History | None
    spec: ModelSpec

    @property
    def history(self) -> History | None:
        return self.basis.history if isinstance(self.basis, Fit) else self.basis


def part_from(basis: Fit | History | None, spec: ModelSpec, sampling: Sampling, planned: PlannedPm | None) -> Part:
    """Fit a record, unless every parameter is fixed; and check that the description suits the PM to plan."""
    if basis is None and spec.prior_set.borrowed:
        raise InputError(f"{option('borrow')} adds to a record of your own. Give one, even if it has no failures.")
    if isinstance(basis, History):
        basis = with_borrowed_pm(suited(basis, spec.model)[0], spec.prior_set.borrowed)
    history = basis.history if isinstance(basis, Fit) else basis
    if history is not None:
        spec = replace(spec, prior_set=priors_of_mode(spec.prior_set, history, spec.model))
    part = Part(basis, spec)
    if isinstance(basis, Fit):
        _require_new(basis, spec)
    if planned is None and not (history and planned_kinds(history)) and (unused := about_pm(spec.prior_set)):
        place = spec.prior_set.quantities[unused[0]]
        raise InputError(f"{place}: no PM is planned. Drop it, or give {option('pm_plan')}.")
    if not isinstance(basis, History):
        return part
    # Checked first, so that a missing option does not cost a fit.
    _with_pm(basis, spec, planned)
    posterior, added = _as_recorded(basis, spec)
    return Part(sampled_fit(posterior, sampling), added) if posterior.names else part


def state_of(part: Part, seed: int, planned: PlannedPm | None, share: float = 1.0) -> ForecastState:
    """Draw the parameter values of a part, with those of the PM to plan: this `share` of the usual number."""
    history, spec = part.history, part.spec
    if planned is None and not (history and planned_kinds(history)):
        spec = ModelSpec(replace(spec.model, pm=()), spec.prior_set.without(about_pm(spec.prior_set)))
    if isinstance(part.basis, Fit):
        return _of_fit(part.basis, spec, seed, planned, share)
    posterior, action = _with_pm(history, replace(spec, prior_set=spec.prior_set.without_borrowing()), planned)
    if history is None and (unstated := [name for name in posterior.names if name not in spec.prior_set.quantities]):
        raise InputError(
            f"With no record, nothing is known of {listing(unstated)}. Give a record, or "
            f"{option('fixed', {unstated[0]: ...})}, or {option('priors', {unstated[0]: ...})}."
        )
    likelihood = posterior.likelihood
    found = (*history.warnings, *_as_recorded(history, spec)[0].warnings) if history else posterior.prior_warnings
    varies = bool(posterior.names) or likelihood.rules.has_multipliers
    theta = drawn_theta(posterior, _rows(likelihood.history, share) if varies else 1, generator(seed, "prior"))
    return ForecastState(likelihood, theta, action, None, seed, tuple(found))


def posterior_on_record(history: History, spec: ModelSpec) -> RepairPosterior:
    """Return the posterior of what the record can tell, which is nothing of a PM that it lacks."""
    return _as_recorded(history, spec)[0]


def _as_recorded(history: History, spec: ModelSpec) -> tuple[RepairPosterior, ModelSpec]:
    """Return the posterior, and apart from it whatever is said of a PM that the record lacks."""
    model, prior_set, bare = spec.model, spec.prior_set, replace(spec.model, pm=())
    if planned_kinds(history):
        return RepairLikelihood(history, model).posterior(prior_set), ModelSpec(bare)
    unseen = about_pm(prior_set)
    posterior = RepairLikelihood(history, bare).posterior(prior_set.without(unseen))
    return posterior, ModelSpec(model, prior_set.about(unseen).without_borrowing())


def _require_new(fit: Fit, spec: ModelSpec) -> None:
    """Refuse a prior, a borrowed record or a PM's effect that the fit has already settled."""
    has_pm = bool(planned_kinds(fit.history))
    settled = [place for name, place in spec.prior_set.quantities.items() if has_pm or not name.endswith("_pm")]
    settled += [option("borrow")] if spec.prior_set.borrowed is not None else []
    for place in [*settled, *([option("pm")] if has_pm and bool(spec.model.pm) else [])]:
        raise InputError(f"{place}: the fit has already settled this. Drop it, or fit the record again with it.")


def _rows(history: History, share: float, draws: int = _PRIOR_DRAWS) -> int:
    usual = min(_MOST_MULTIPLIERS // len(history.systems), _PRIOR_DRAWS, draws)
    return max(round(share * usual), min(_FEWEST_ROWS, draws // 10))


def about_pm(prior_set: PriorSet) -> list[str]:
    """Return the quantities that the priors speak of which describe a PM."""
    return [name for name in prior_set.quantities if name.endswith("_pm")]


def speaks_of_failures(prior_set: PriorSet) -> bool:
    """Tell whether a record is borrowed, or anything is said beyond what a PM does."""
    return bool(prior_set.borrowed or prior_set.quantities.keys() - set(about_pm(prior_set)))


def _of_fit(fit: Fit, spec: ModelSpec, seed: int, planned: PlannedPm | None, share: float) -> ForecastState:
    history, added = fit.history, spec.prior_set
    model = replace(fit.model, pm=spec.model.pm or fit.model.pm)
    posterior, action = _with_pm(history, ModelSpec(model, added), planned)
    fitted_as, rng = repairs_of(fit), generator(seed, "draws")
    likelihood = posterior.likelihood.varying_like(fitted_as)
    rows = min(_rows(history, share, len(fit.sample.theta)), fit.sample.most_to_simulate)
    # Picked at even steps through the draws in order, the rows stand for them with less error than a random few do.
    in_order = fit.sample.theta[np.argsort(fit.sample.theta[:, LOG_SCALE], kind="stable")]
    known = in_order[resample(np.ones(len(in_order)), rows, rng)]
    guessed = np.hstack([np.zeros((len(known), likelihood.length)), known[:, fitted_as.length :]])
    if about_pm(added) or posterior.likelihood.slots.keys() - fitted_as.slots.keys():
        drawn = drawn_theta(posterior, len(known), rng)
        for name, slot in posterior.likelihood.slots.items():
            guessed[:, likelihood.slots[name]] = drawn[:, slot]
    guessed[:, LOG_SCALE] = known[:, LOG_SCALE]
    for name, slot in fitted_as.slots.items():
        guessed[:, likelihood.slots[name]] = known[:, slot]
    # A new system takes each known one's parameters in turn, as it does their covariates.
    guessed = likelihood.of_systems(guessed, np.arange(len(guessed)) % len(history.systems))
    warnings = tuple(w for w in fit.warnings if not (planned is not None and w.code == "pm-unused"))
    return ForecastState(likelihood, guessed, action, fit, seed, warnings)


def _with_pm(record: History | None, spec: ModelSpec, planned: PlannedPm | None) -> tuple[RepairPosterior, int | None]:
    """Lay the model out with the kind of PM to plan, even if the record has none. Also return that PM's action."""
    history, is_design = record or design_from(None, horizon=1.0).history, record is None
    model, prior_set = spec.model, spec.prior_set
    if planned is None:
        return RepairLikelihood(history, model, is_design).posterior(prior_set), None
    kind, kinds = planned.kind, planned_kinds(history)
    if effect_of(model.repair).acts_on == ON_TREND:
        raise InputError(
            f"PM cannot be planned under trp, whose trend only failures renew. Use {option('model', 'ara1')}."
        )
    if kind is None and len(kinds) == 2 and REPLACED in kinds:
        kind = next(name for name in kinds if name != REPLACED)
    if kind is None and len(kinds) > 1:
        raise InputError(
            f"The record has several kinds of PM: {listing(kinds)}. Say which to plan, with {option('pm_kind')}."
        )
    if kind is not None and pm_kind(kind) not in kinds:
        have = f"Its kinds are {listing(kinds)}." if kinds else f"Drop {option('pm_kind')}."
        raise InputError(f"{option('pm_kind')}: the record has no {pm_kind(kind)}. {have}")
    history = history if kinds else replace(history, pm_kinds=(*history.pm_kinds, "pm"))
    action = len(history.pm_kinds) if kind is None else 1 + history.pm_kinds.index(pm_kind(kind))
    return RepairLikelihood(history, model, is_design).posterior(prior_set), action
