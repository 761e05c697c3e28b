"""From a fit, a record or priors alone, to the state that a forecast or a plan rests on."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from bayesrel._errors import InputError
from bayesrel._spelling import option
from bayesrel._text import listing
from bayesrel.data._events import REPLACED
from bayesrel.data._history import History, planned_kinds
from bayesrel.data._words import plain_word
from bayesrel.decisions._state import ForecastState, ModeStates
from bayesrel.inference._fit import Fit, repairs_of, sampled_fit
from bayesrel.inference._modes import ModeFits
from bayesrel.inference._sampling import Sampling, generator
from bayesrel.priors._prior_set import PriorSet
from bayesrel.processes.repair._covariates import FutureValues
from bayesrel.processes.repair._each_mode import about_mode, each_mode
from bayesrel.processes.repair._likelihood import RepairLikelihood
from bayesrel.processes.repair._mode_priors import for_mode, priors_of_mode
from bayesrel.processes.repair._model import RepairModel, effect_of, pm_kind
from bayesrel.processes.repair._posterior import RepairPosterior
from bayesrel.processes.repair._simulation import design_from, drawn_theta
from bayesrel.processes.repair._sister import with_borrowed_pm
from bayesrel.processes.repair._specification import ModelSpec
from bayesrel.processes.repair._suiting import suited
from bayesrel.processes.repair.kernels._layout import LOG_SCALE, ON_TREND
from bayesrel.readers.record._read import as_history
from bayesrel.readers.tables._open import Source

Basis: TypeAlias = "Fit | ModeFits | History | Source | None"
_PRIOR_DRAWS = 4000
_MOST_MULTIPLIERS = 4_000_000


def forecast_state(
    basis: "Fit | History | Source | None",
    spec: ModelSpec,
    sampling: Sampling,
    *,
    plans_pm: bool,
    kind: str | None = None,
) -> ForecastState:
    """From a fit; from a record, which is fitted unless every parameter is held; or from priors and held values alone.

    With a fit, the description may give only what the fit cannot know: the effect of a PM that its record lacks.
    """
    basis = basis if basis is None or isinstance(basis, Fit) else as_history(basis, spec.model.columns)
    if basis is not None:
        basis, spec = _of_its_mode(basis, spec)
    model, prior_set = spec.model, spec.prior_set
    if isinstance(basis, Fit) or (basis is not None and (own := _as_recorded(basis, spec)[0]).names):
        return _of_fit(*fitted(basis, spec, sampling, plans_pm=plans_pm, kind=kind), sampling.seed, plans_pm, kind)
    if prior_set.borrowed and basis is None:
        raise InputError(f"{option('borrow')} adds to a record of your own. Give one, even if it has no failures.")
    history, prior_set = basis, prior_set.without_borrowing()
    record = design_from(None, horizon=1.0).history if history is None else history
    posterior, action = _with_pm(record, model, prior_set, plans_pm, kind, is_design=history is None)
    found = [] if history is None else [*history.warnings, *own.warnings]
    if history is None and (unstated := [name for name in posterior.names if name not in prior_set.quantities]):
        raise InputError(
            f"With no record, nothing is known of {listing(unstated)}. Give a record, or "
            f"{option('fixed', {unstated[0]: ...})}, "
            f"or {option('priors', {unstated[0]: ...})}."
        )
    found += posterior.prior_warnings if history is None else []
    varies = bool(posterior.names) or model.fleet or len(posterior.likelihood.covariates) > 0
    theta = drawn_theta(posterior, _rows(record) if varies else 1, generator(sampling.seed, "prior"))
    return ForecastState(posterior.likelihood, theta, action, None, sampling.seed, tuple(found))


def _of_its_mode(basis: Fit | History, spec: ModelSpec) -> tuple[Fit | History, ModelSpec]:
    history = basis.history if isinstance(basis, Fit) else suited(basis, spec.model)[0]
    history = history if isinstance(basis, Fit) else with_borrowed_pm(history, spec.prior_set.borrowed)
    spec = replace(spec, prior_set=priors_of_mode(spec.prior_set, history, spec.model))
    return basis if isinstance(basis, Fit) else history, spec


def fitted(
    basis: Fit | History, spec: ModelSpec, sampling: Sampling, *, plans_pm: bool, kind: str | None
) -> tuple[Fit, ModelSpec]:
    """The fit, and what the description adds to it."""
    basis, spec = _of_its_mode(basis, spec)
    if isinstance(basis, Fit):
        _require_new(basis, spec)
        return basis, spec
    # Checked first, so that a missing option does not cost a fit.
    _with_pm(basis, spec.model, spec.prior_set, plans_pm, kind, is_design=False)
    posterior, added = _as_recorded(basis, spec)
    return sampled_fit(posterior, sampling), added


def fitted_whole(
    basis: Fit | ModeFits | History, spec: ModelSpec, sampling: Sampling, *, plans_pm: bool, kind: str | None
) -> tuple[Fit | ModeFits, ModelSpec]:
    """The same, of every failure mode if the description asks for that."""
    if isinstance(basis, ModeFits):
        for fit, own in _each_fit(basis, spec).values():
            _require_new(fit, own)
        return basis, spec
    if spec.modes is None or isinstance(basis, Fit):
        return fitted(basis, spec, sampling, plans_pm=plans_pm, kind=kind)
    fits = {}
    for name, (record, own) in each_mode(basis, spec).items():
        with about_mode(name):
            fits[name] = fitted(record, own, sampling, plans_pm=plans_pm, kind=kind)[0]
    if planned_kinds(with_borrowed_pm(basis, spec.prior_set.borrowed)):
        return ModeFits(fits, basis, sampling.seed), ModelSpec(RepairModel())
    unseen = [name for name in spec.prior_set.quantities if name.partition("[")[0].endswith("_pm")]
    return ModeFits(fits, basis, sampling.seed), replace(
        spec, prior_set=spec.prior_set.about(unseen).without_borrowing()
    )


def _as_recorded(history: History, spec: ModelSpec) -> tuple[RepairPosterior, ModelSpec]:
    """The posterior, and apart from it whatever is said of a PM that the record lacks."""
    model, prior_set, bare = spec.model, spec.prior_set, replace(spec.model, pm=())
    if planned_kinds(history):
        return RepairLikelihood(history, model).posterior(prior_set), ModelSpec(bare)
    unseen = about_pm(prior_set)
    return RepairLikelihood(history, bare).posterior(prior_set.without(unseen)), ModelSpec(
        model, prior_set.about(unseen).without_borrowing()
    )


def _require_new(fit: Fit, spec: ModelSpec) -> None:
    has_pm = bool(planned_kinds(fit.history))
    settled = [place for name, place in spec.prior_set.quantities.items() if has_pm or not name.endswith("_pm")]
    settled += [option("borrow")] * (spec.prior_set.borrowed is not None)
    for place in [*settled, *[option("pm")] * (has_pm and bool(spec.model.pm))]:
        raise InputError(f"{place}: the fit has already settled this. Drop it, or fit the record again with it.")


def _rows(history: History) -> int:
    return int(np.clip(_MOST_MULTIPLIERS // len(history.systems), 200, _PRIOR_DRAWS))


def about_pm(prior_set: PriorSet) -> list[str]:
    return [name for name in prior_set.quantities if name.endswith("_pm")]


def _of_fit(fit: Fit, spec: ModelSpec, seed: int, plans_pm: bool, kind: str | None) -> ForecastState:
    history, added = fit.history, spec.prior_set
    model = replace(fit.model, pm=spec.model.pm or fit.model.pm)
    posterior, action = _with_pm(history, model, added, plans_pm, kind, is_design=False)
    fitted_as, rng = repairs_of(fit), generator(seed, "draws")
    likelihood = posterior.likelihood.varying_like(fitted_as)
    known = fit.sample.kept_theta[rng.permutation(len(fit.sample.kept))[: _rows(history)]]
    guessed = np.hstack([np.zeros((len(known), likelihood.length)), known[:, fitted_as.length :]])
    if about_pm(added):
        drawn = drawn_theta(posterior, len(known), rng)
        for name, slot in posterior.likelihood.slots.items():
            guessed[:, likelihood.slots[name]] = drawn[:, slot]
    guessed[:, LOG_SCALE] = known[:, LOG_SCALE]
    for name, slot in fitted_as.slots.items():
        guessed[:, likelihood.slots[name]] = known[:, slot]
    # A new system takes each known one's parameters in turn, as it does their covariates.
    guessed = likelihood.of_systems(guessed, np.arange(len(guessed)) % len(history.systems))
    warnings = tuple(w for w in fit.warnings if not (plans_pm and w.code == "pm-unused"))
    return ForecastState(likelihood, guessed, action, fit, seed, warnings)


def _with_pm(
    history: History, model: RepairModel, prior_set: PriorSet, plans_pm: bool, kind: str | None, is_design: bool
) -> tuple[RepairPosterior, int | None]:
    """The model with the kind of PM to plan, even if the record has none; and that PM's action."""
    kinds = planned_kinds(history)
    if not plans_pm:
        if not kinds and (unused := about_pm(prior_set)):
            raise InputError(
                f"{prior_set.quantities[unused[0]]}: no PM is planned. Drop it, or give {option('pm_plan')}."
            )
        return RepairLikelihood(history, model, is_design).posterior(prior_set), None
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
    posterior = RepairLikelihood(history, model, is_design).posterior(prior_set)
    names = [f"{parameter.name}_pm" for parameter in posterior.likelihood.effects[action].parameters]
    for name in [] if kinds else [name for name in names if name not in prior_set.quantities]:
        raise InputError(
            f"There is no PM on record, so its effect is not known. Give {option('fixed', {name: ...})}, "
            f"{option('priors', {name: 'between(LOW,HIGH)'})}, or {option('pm', 'perfect')}."
        )
    return posterior, action


def spec_with(
    spec: ModelSpec, prior_set: PriorSet, pm: str | Mapping[str, str] | None, basis: Basis, has_model: bool
) -> ModelSpec:
    """From the arguments that the public functions share."""
    if isinstance(basis, Fit | ModeFits) and has_model:
        raise InputError(
            f"A fit brings its own model. Drop {option('model')} and its options, or give the record in its place."
        )
    effects: Any = pm
    return replace(spec.with_priors(prior_set), model=replace(spec.model, pm=effects) if effects else spec.model)


def states_of(
    basis: Basis, spec: ModelSpec, sampling: Sampling, future: FutureValues | None, *, plans_pm: bool, kind: str | None
) -> ForecastState | ModeStates:
    """A state, or one for each failure mode."""
    if spec.modes is None and not isinstance(basis, ModeFits):
        state = _heading_for(forecast_state(basis, spec, sampling, plans_pm=plans_pm, kind=kind), future)
        history = state.likelihood.history
        if history.keeps_other_repairs or (history.layout == "lives" and history.other_modes):
            raise InputError(
                f"What {history.mode} does next depends on when the other modes fail. Give {option('modes', True)} in "
                f"place of {option('mode')}."
            )
        return state
    if basis is None or isinstance(basis, Fit):
        raise InputError(f"{option('modes', True)} needs a record with a column of modes, or a fit of them all.")
    history = basis.history if isinstance(basis, ModeFits) else as_history(basis, spec.model.columns)
    bases = _each_fit(basis, spec) if isinstance(basis, ModeFits) else each_mode(history, spec)
    states = {}
    for place, (name, (own, described)) in enumerate(bases.items()):
        # With one seed, the modes' draws would move together.
        seeded = replace(sampling, seed=sampling.seed + place)
        with about_mode(name):
            state = forecast_state(own, described, seeded, plans_pm=plans_pm, kind=kind)
        states[name] = state
    used = {plain_word(column) for state in states.values() for column in state.likelihood.references}
    rows = max(len(state.theta) for state in states.values())
    for name, state in states.items():
        unused = used - set(map(plain_word, state.likelihood.references))
        state = _heading_for(state, {c: value for c, value in (future or {}).items() if plain_word(c) not in unused})
        states[name] = replace(state, theta=state.theta[np.arange(rows) % len(state.theta)])
    return ModeStates(history, states)


def _each_fit(fits: ModeFits, spec: ModelSpec) -> dict[str, tuple[Any, ModelSpec]]:
    """A PM does nothing to a mode whose hazard is constant."""
    found = {}
    for name, fit in fits.fits.items():
        own = spec.of_mode(name)
        own = replace(own, prior_set=for_mode(own.prior_set, name, list(fits.fits), ()))
        if spec.modes:
            # Its table's other priors have gone into the fit.
            unseen = [] if planned_kinds(fit.history) else about_pm(own.prior_set)
            own = ModelSpec(
                replace(own.model, pm=own.model.pm * (not planned_kinds(fit.history))), own.prior_set.about(unseen)
            )
        if repairs_of(fit).baseline.is_constant:
            own = ModelSpec(RepairModel(), own.prior_set.without(about_pm(own.prior_set)))
        found[name] = fit, own
    return found


def _heading_for(state: ForecastState, future: FutureValues | None) -> ForecastState:
    if future is not None and not isinstance(future, Mapping):
        raise InputError(f"{option('future')} must be a dict of values by covariate.")
    return replace(state, likelihood=state.likelihood.heading_for(future)) if future else state
