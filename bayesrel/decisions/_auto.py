"""The pool of models behind `auto`: a few accounts of the record that differ most in what they say of the future.

They have fixed shares. To weigh them by their evidence would pick one too surely, and it would carry on a trend that
need not last.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from bayesrel._errors import BayesrelWarning, InputError
from bayesrel._progress import progress
from bayesrel._spelling import option
from bayesrel._text import choices
from bayesrel.data._events import FAILURE
from bayesrel.data._history import History, planned_kinds
from bayesrel.decisions._basis import fitted, states_of
from bayesrel.decisions._policies import BY_THE_CLOCK
from bayesrel.decisions._state import ForecastState
from bayesrel.inference._cautions import pooled_warnings
from bayesrel.inference._fit import Fit
from bayesrel.inference._modes import ModeFits
from bayesrel.inference._sampling import Sampling
from bayesrel.priors._laws import Distribution
from bayesrel.priors._panel import is_among
from bayesrel.priors._prior_set import PriorSet
from bayesrel.processes._posterior import NothingToFitError
from bayesrel.processes.repair._covariates import FutureValues
from bayesrel.processes.repair._likelihood import RepairLikelihood
from bayesrel.processes.repair._mode_priors import priors_of_mode
from bayesrel.processes.repair._model import RepairModel, Unchosen
from bayesrel.processes.repair._sister import with_borrowed_pm
from bayesrel.processes.repair._specification import ModelSpec
from bayesrel.processes.repair._starts import FEW_INITIAL_AGES
from bayesrel.processes.repair._suiting import suited
from bayesrel.readers.record._read import as_history

AUTO = "auto"
MINIMAL, TRENDING, CONSTANT = "minimal", "gentle trend", "constant rate"

_SYSTEMS_DIFFER = 0.05


class Member(NamedTuple):
    """A model of the pool: its fit, or its record where every parameter is held; and what is left to say of PM."""

    basis: Fit | History
    spec: ModelSpec
    share: float


@dataclass(frozen=True)
class Pool:
    """The first member is the one that speaks for the pool, where only one can."""

    members: Mapping[str, Member]
    warnings: tuple[BayesrelWarning, ...]

    @property
    def shares(self) -> dict[str, float]:
        total = sum(member.share for member in self.members.values())
        return {name: member.share / total for name, member in self.members.items()}

    @property
    def fits(self) -> dict[str, Fit]:
        return {name: member.basis for name, member in self.members.items() if isinstance(member.basis, Fit)}

    @property
    def lead_fit(self) -> Fit | None:
        """The first member's; none if all its parameters are held."""
        return self.fits.get(next(iter(self.members)))

    def states(
        self, sampling: Sampling, future: FutureValues | None, *, plans_pm: bool, kind: str | None
    ) -> dict[str, ForecastState]:
        found = {}
        for place, (name, (basis, spec, _)) in enumerate(self.members.items()):
            if not plans_pm and isinstance(basis, Fit):
                spec = ModelSpec(RepairModel())
            # With one seed, the members' draws would move together.
            state = states_of(
                basis, spec, replace(sampling, seed=sampling.seed + place), future, plans_pm=plans_pm, kind=kind
            )
            assert isinstance(state, ForecastState)
            found[name] = state
        return found


def is_auto(models: object) -> bool:
    return isinstance(models, str) and models.strip().lower() == AUTO


def systems_differ(history: History) -> bool:
    """Whether their numbers of failures scatter more than Poisson counts at one rate would: Pearson's test."""
    if history.layout == "lives" or len(history.systems) < 2 or not history.failures:
        return False
    intervals = history.intervals
    failed = history.events.count if history.layout == "counts" else intervals.action == FAILURE  # type: ignore[attr-defined]
    seen, exposure = (np.bincount(intervals.system, own) for own in (failed, intervals.length))
    seen, expected = seen[exposure > 0], exposure[exposure > 0] * history.failures / history.exposure
    return bool(special.chdtrc(len(seen) - 1, ((seen - expected) ** 2 / expected).sum()) < _SYSTEMS_DIFFER)


def partial_repair(history: History, model: RepairModel) -> str:
    """`ara-inf`, unless many windows open late. It has a parameter for each of those, and `ara1` has none."""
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
    named = [name for name, own in ((usual, "rho"), ("brown-proschan", "p_perfect")) if own in spoken_of] or [usual]
    return {name: ({"repair": name}, 1 / len(named)) for name in named} | others


def _with_gentle_trend(prior_set: PriorSet, history: History) -> PriorSet:
    """Unless told otherwise, the rate changes by a factor of about e, either way, over the oldest system's life."""
    if "growth" in prior_set.quantities:
        return prior_set
    law = Distribution("normal", (0.0, 1 / float(history.intervals.time.max())))
    return replace(prior_set, priors={**prior_set.priors, "growth": law})


def fit_pool(
    history: History,
    spec: ModelSpec,
    sampling: Sampling,
    *,
    plans_pm: bool,
    kind: str | None,
    like: Collection[str] = (),
) -> Pool:
    """Each member takes the priors that concern it. One that the record rules out is left out, unless all are.

    The members are those that priors on the quantities `like` would also have chosen.
    """
    given = spec.of_one(f"{option('models', AUTO)} pools all modes, or takes one with {option('mode', 'NAME')}.").model
    if not isinstance(given.repair, Unchosen) or given.baseline != "weibull":
        raise InputError(f"{option('models', AUTO)} chooses the repair effects and baselines itself. Drop yours.")
    history = with_borrowed_pm(suited(history, given)[0], spec.prior_set.borrowed)
    prior_set = priors_of_mode(spec.prior_set, history, given)
    usual: dict[str, Any] = vars(given) | {"fleet": given.fleet or systems_differ(history)}
    specs, failed, known = {}, dict[str, InputError](), dict[str, None]()
    kinds = history.pm_kinds if planned_kinds(history) or history.layout == "lives" else (*history.pm_kinds, "pm")
    for name, (settings, share) in _candidates(history, given, [*prior_set.quantities, *like]).items():
        try:
            model = RepairModel(**usual | settings)
            own = RepairLikelihood(replace(history, pm_kinds=kinds), model).quantities
        except InputError as error:
            failed[name] = error
            continue
        known |= dict.fromkeys(own)
        specs[name] = ModelSpec(model, _with_gentle_trend(prior_set, history).about(own)), share
    for name, place in prior_set.quantities.items() if specs else ():
        if not is_among(name, known):
            raise InputError(f"{place}: no model of the pool has {name}. {choices(name, known)}")
    members = {}
    with progress("Fitting the pool", len(specs)) as advance:
        for name, (own_spec, share) in specs.items():
            members[name] = Member(*_fitted(history, own_spec, sampling, plans_pm, kind), share)
            advance()
    if not members:
        raise next(iter(failed.values()))
    notes = [
        BayesrelWarning(f"Left {name} out of the pool: {error}", "model-left-out") for name, error in failed.items()
    ]
    return Pool(members, tuple(notes))


def _fitted(
    history: History, spec: ModelSpec, sampling: Sampling, plans_pm: bool, kind: str | None
) -> tuple[Fit | History, ModelSpec]:
    try:
        # These models have few parameters, and there are several to fit.
        return fitted(
            history, spec, replace(sampling, sampler=sampling.sampler or "direct"), plans_pm=plans_pm, kind=kind
        )
    except NothingToFitError:
        return history, spec


def pool_warnings(pool: Pool, states: Mapping[str, ForecastState]) -> list[BayesrelWarning]:
    """Those of the first member, and of the others only where their figures may be off. The rest would repeat them."""
    first, *others = states
    doubts = {name: [w for w in states[name].warnings if w.code == "not-converged"] for name in others}
    return [*pool.warnings, *states[first].warnings, *pooled_warnings(doubts | {first: []})]


def record_for_pool(basis: object, spec: ModelSpec) -> History:
    if basis is None or isinstance(basis, Fit | ModeFits | Mapping):
        raise InputError(f"{option('models', AUTO)} fits several models, so it needs a record. Give one.")
    return as_history(basis, spec.model.columns)


def require_by_the_clock(policy: str | None) -> None:
    if policy is not None and policy not in BY_THE_CLOCK:
        raise InputError(
            f"{option('policy', policy)} goes by one model's virtual age, and {option('models', AUTO)} has several "
            f"models. Use {' or '.join(BY_THE_CLOCK)}."
        )
