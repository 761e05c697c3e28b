"""All that is believed about the equipment. Every forecast, plan and figure is made from it."""

from collections.abc import Callable, Collection, Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import count
from typing import Self, cast

import numpy as np

from bayesrel._errors import BayesrelWarning, InputError
from bayesrel._spelling import option
from bayesrel.data._words import plain_word
from bayesrel.data.failures._history import History, planned_kinds
from bayesrel.data.failures._modes import modes_to_split, of_mode
from bayesrel.decisions.ensemble._parts import Part, PlannedPm, about_pm, state_of
from bayesrel.decisions.ensemble._policies import chance_of_wear, why_unsteady
from bayesrel.decisions.ensemble._seasons import Seasons, seasons_of
from bayesrel.decisions.ensemble._state import WHOLE, ForecastState, States
from bayesrel.inference._cautions import pooled_warnings
from bayesrel.inference._fit import Fit
from bayesrel.inference._modes import ModeFits
from bayesrel.inference.samplers._sampling import generator
from bayesrel.processes.repair._each_mode import about_mode
from bayesrel.processes.repair.model._covariates import FutureValues

_WORTH_A_WARNING = 0.01  # a member's weight
_FEW_MODES = 3
_FLOOR = 0.2  # the share of a forecast that goes by the weights from before the record


@dataclass(frozen=True, eq=False)
class Member:
    """One account of the equipment: a part for each failure mode, or one named `WHOLE` for all failures together.

    `prior_weight` is the one that it had before the record was seen.
    """

    parts: Mapping[str, Part]
    weight: float = 1.0
    prior_weight: float | None = None


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Fits with their weights, each whole or mode by mode. One fit is an ensemble of one.

    Attributes
    ----------
    history
        The record, or None if the ensemble is about a new system.
    members
        By name. The first sets the scale on which a plan's settings are searched.
    notes
        Warnings about how the members were chosen.
    planned
        The PM that is to be planned, if any is.
    future
        The values that covariates are to have from now on.
    is_pool
        Whether it is the pool behind ``auto``, whose forecasts hedge against what the record has not shown.
    mode_shares
        Each failure mode's share of the failures of a member that is whole; empty if they are not split.
    """

    history: History | None
    members: Mapping[str, Member]
    seed: int
    notes: tuple[BayesrelWarning, ...] = ()
    planned: PlannedPm | None = None
    future: FutureValues | None = None
    is_pool: bool = False
    mode_shares: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.future is not None and not isinstance(self.future, Mapping):
            raise InputError(f"{option('future')} must be a dict of values by covariate.")
        history = self.history
        if history and (history.keeps_other_repairs or (history.fails_once and history.other_modes)):
            raise InputError(
                f"What {history.mode} does next depends on when the other modes fail. Give {option('modes', True)} in "
                f"place of {option('mode')}."
            )

    def looking_ahead(self, planned: PlannedPm | None, future: FutureValues | None = None) -> Self:
        """Return the same beliefs, ready to simulate this PM under these conditions."""
        key = planned, repr(future or None)
        if key not in self._outlooks:
            self._outlooks[key] = other = replace(self, planned=planned, future=future)
            vars(other)["_outlooks"] = self._outlooks
        return cast(Self, self._outlooks[key])

    @cached_property
    def _outlooks(self) -> dict[Hashable, "Ensemble"]:
        """These beliefs under each PM and conditions so far, so that what was simulated for one is kept."""
        return {(self.planned, repr(self.future or None)): self}

    @property
    def weights(self) -> dict[str, float]:
        """Each member's probability."""
        total = sum(member.weight for member in self.members.values())
        return {name: member.weight / total for name, member in self.members.items()}

    @property
    def forecast_weights(self) -> dict[str, float]:
        """The weights with a floor under them, since a record need not go on as it began. No plan goes by these."""
        priors = {name: member.prior_weight or member.weight for name, member in self.members.items()}
        if not self.is_pool:
            return self.weights
        total = sum(priors.values())
        return {name: (1 - _FLOOR) * weight + _FLOOR * priors[name] / total for name, weight in self.weights.items()}

    def only(self, names: Collection[str]) -> Self:
        """Return the ensemble of some of the members, with the states that they have here."""
        kept = replace(self, members={name: member for name, member in self.members.items() if name in names})
        vars(kept)["states"] = {name: self.states[name] for name in kept.members}
        return kept

    @property
    def pm_is_guessed(self) -> bool:
        """Whether nobody knows what the PM to plan does, so that its default prior stands for that."""
        parts = [part for member in self.members.values() for part in member.parts.values()]
        is_on_record = self.history is None or planned_kinds(self.history)
        has_parameters = any(state.pm_effect and state.pm_effect.parameters for state in self.every_state)
        return has_parameters and not is_on_record and not any(about_pm(part.spec.prior_set) for part in parts)

    @cached_property
    def with_perfect_pm(self) -> Self:
        """The same beliefs, but for a PM that renews, in place of one that the record lacks."""

        def renewed(part: Part, state: ForecastState) -> Part:
            if state.likelihood.baseline.is_constant:
                return part
            return part._replace(spec=replace(part.spec, model=replace(part.spec.model, pm="perfect")))  # type: ignore[arg-type]

        members = {
            name: replace(member, parts={mode: renewed(part, states[mode]) for mode, part in member.parts.items()})
            for (name, member), states in zip(self.members.items(), self.states.values(), strict=True)
        }
        return replace(self, members=members)

    def probability_that(self, holds: Callable[[ForecastState], float], mode: str | None = None) -> float:
        """Average over the members the chance of something: for one failure mode, or for the mode likeliest to."""
        chances = (
            holds(states[mode]) if mode and mode in states else max(map(holds, states.values()))
            for states in self.states.values()
        )
        return float(np.dot([*self.weights.values()], [*chances]))

    @property
    def probabilities(self) -> dict[str, float]:
        """The weights, as results show them: none for an ensemble of one."""
        return self.weights if len(self.members) > 1 else {}

    @property
    def modes(self) -> list[str]:
        """The failure modes by which figures are split."""
        followed = (mode for member in self.members.values() for mode in member.parts if mode != WHOLE)
        return list(dict.fromkeys([*self.mode_shares, *followed]))

    @property
    def follows_modes(self) -> bool:
        """Whether some member has a model for each failure mode."""
        return any(WHOLE not in member.parts for member in self.members.values())

    @property
    def has_one_age(self) -> bool:
        """Whether a system has one virtual age, which it has not under several models or failure modes."""
        return len(self.members) == 1 and not (self.follows_modes or self.is_pool)

    @cached_property
    def fits(self) -> dict[str, Fit | ModeFits]:
        """The fit of each member that has one, which is each whose parameters are not all fixed."""
        found: dict[str, Fit | ModeFits] = {}
        for name, member in self.members.items():
            fits = {mode: part.basis for mode, part in member.parts.items() if isinstance(part.basis, Fit)}
            if self.history and len(fits) == len(member.parts):
                found[name] = fits[WHOLE] if WHOLE in fits else ModeFits(fits, self.history, self.seed)
        return found

    @cached_property
    def states(self) -> dict[str, States]:
        """Each member's parameter values and its systems as they stand, by failure mode."""
        # With one seed, the draws of the members and of the modes would move together.
        seeds, weights, found = count(self.seed), self.forecast_weights, {}
        # Members that follow the modes have most of their parts in common. The more modes, the more their draws' errors
        # average out.
        by_mode = {
            name: weights[name] * min(_FEW_MODES / len(each.parts), 1)
            for name, each in self.members.items()
            if WHOLE not in each.parts
        }
        made = dict[tuple[int, str], ForecastState]()
        for name, member in self.members.items():
            share, states = min(2 * (sum(by_mode.values()) if name in by_mode else weights[name]), 1.0), {}
            for mode, part in member.parts.items():
                if (key := (id(part.basis), mode if isinstance(part.basis, Fit) else f"{name} {mode}")) not in made:
                    with about_mode(mode):
                        made[key] = state_of(part, next(seeds), self.planned, share)
                states[mode] = made[key]
            found[name] = _aligned(states, self.future or {})
        return found

    @property
    def every_state(self) -> list[ForecastState]:
        return [state for states in self.states.values() for state in states.values()]

    @property
    def is_uncertain(self) -> bool:
        return len(self.members) > 1 or any(state.is_uncertain for state in self.every_state)

    @property
    def has_long_run(self) -> bool:
        """Whether every member settles to a steady state under the PM to plan."""
        return not any(map(why_unsteady, self.every_state))

    @cached_property
    def seasons(self) -> Seasons | None:
        """What the pool's forecasts allow for beyond its models, if the record shows any."""
        return seasons_of(self.history, generator(self.seed, "seasons")) if self.is_pool else None

    @property
    def is_of_lives(self) -> bool:
        return self.history is not None and self.history.fails_once

    @property
    def time_unit(self) -> str | None:
        return self.every_state[0].time_unit

    @property
    def advised(self) -> np.ndarray:
        """The places of the systems in service, and last that of a new one."""
        history = self.history
        return np.append(history.running, len(history.systems)) if history else np.zeros(1, np.int64)

    def chance_of_wear(self, mode: str | None = None) -> float:
        """Return the probability that the equipment wears out; or one failure mode, if they were tried apart."""
        return self.probability_that(chance_of_wear, mode) if mode is None or self.follows_modes else np.nan

    @property
    def warnings(self) -> tuple[BayesrelWarning, ...]:
        """The first member's warnings; and the others' only where figures may be off, as the rest would repeat."""
        by_member = {
            name: pooled_warnings({mode: state.warnings for mode, state in states.items()})
            for name, states in self.states.items()
        }
        first, *others = by_member
        others = [name for name in others if self.weights[name] > _WORTH_A_WARNING]
        rough = {name: [each for each in by_member[name] if each.code == "not-converged"] for name in others}
        return (*self.notes, *by_member[first], *pooled_warnings(rough | {first: []}))


def mode_shares_of(history: History) -> dict[str, float]:
    """Return each failure mode's share of the failures to come, if the modes age alike. Empty with fewer than two."""
    if len(history.modes) < 2 or history.mode:
        return {}
    counts = {mode: of_mode(history, mode, False).failures + 0.5 for mode in modes_to_split(history)}
    return {mode: failures / sum(counts.values()) for mode, failures in counts.items()}


def _aligned(states: States, future: FutureValues) -> States:
    """Give every mode the same number of rows of theta, and the future values of the covariates that it has."""
    columns = {mode: set(map(plain_word, state.likelihood.references)) for mode, state in states.items()}
    rows, found = max(len(state.theta) for state in states.values()), {}
    for mode, state in states.items():
        of_others = set().union(*columns.values()) - columns[mode]
        values = {column: value for column, value in future.items() if plain_word(column) not in of_others}
        likelihood = state.likelihood.heading_for(values) if values else state.likelihood
        theta = state.theta[np.arange(rows) % len(state.theta)]
        found[mode] = replace(state, likelihood=likelihood, theta=theta) if values or rows > len(state.theta) else state
    return found
