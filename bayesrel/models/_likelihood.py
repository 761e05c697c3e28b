"""A model laid over a history: its parameters, and the arrays that the kernels take."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from bayesrel._compiled import address_of, kernel
from bayesrel._errors import BayesrelWarning, DataWarning, InputError
from bayesrel._text import listing
from bayesrel._threads import in_parts
from bayesrel.data._history import History, with_covariates
from bayesrel.models._baselines import BASELINES
from bayesrel.models._covariates import References, read_covariates
from bayesrel.models._effects import EFFECTS, Effect, effect_named
from bayesrel.models._model import EVERY_KIND, RepairModel, check_together
from bayesrel.models._starts import open_windows
from bayesrel.models.kernels._details import stretch_results
from bayesrel.models.kernels._fleet import draw_shifts, log_likelihood
from bayesrel.models.kernels._layout import (
    EFFECT,
    FIRST_EFFECT,
    FORM,
    HAZARD,
    ON_INTENSITY,
    ON_TREND,
    RESPONSE,
    SIZE,
    SIZE_LINE,
    Fleet,
    Record,
    Rules,
    call_size_line,
)
from bayesrel.models.kernels._walk import RESIDUAL, TERM
from bayesrel.priors._beliefs import Parameter
from bayesrel.priors._elicit import Domain
from bayesrel.priors._laws import Distribution

UNUSED_PM = "The record has no PM, so --pm has no effect."
_SIZE_LOG_SD = 3.0
_NONE = np.empty(0)
FLEET_SD = Parameter("fleet_sd", Domain(), Distribution("normal", (0.0, 1.0)), includes_bounds=True)


class Likelihood:
    """The likelihood of `history` under `model`.

    Attributes
    ----------
    parameters
        All but the baseline's size, in the order that summaries show them.
    slots
        Where each of them stands in the kernels' vector `theta`.
    is_design
        The history only lays out a simulation, so no default prior may follow from it.
    references
        Where the baseline holds, for each covariate. A saved fit gives the ones that it was made with.
    """

    def __init__(
        self, history: History, model: RepairModel, is_design: bool = False, references: References | None = None
    ) -> None:
        history = with_covariates(history, model.columns)
        self.history, self.model, self.is_design = history, model, is_design
        self.baseline = BASELINES[model.baseline]
        self.typical_gap = history.exposure / (history.failures + 1)
        self.warnings: list[BayesrelWarning] = []
        self.parameters: list[Parameter] = []
        self.slots: dict[str, int] = {}
        self.effects = [model._repair_effect, *self._pm_effects()]
        check_together(self.effects[0], self.effects[1:])
        self.length = FIRST_EFFECT + len(self.effects)
        self._add_form_and_effects()
        self.covariates = read_covariates(history, model.covariates, model.factors, references or {})
        self.references = {covariate.column: covariate.reference for covariate in self.covariates}
        self.openings = open_windows(history, model, self.effects, self.length, is_design)
        self.warnings += self.openings.warnings
        for parameter in self.openings.parameters:
            self._append(parameter)
        self.fleet = self._fleet()
        self.rules = self._rules(self.effects)
        stretches, systems = history._stretches, np.arange(len(history.systems) + 1)
        first_window, longest = np.searchsorted(stretches.window_system, systems), int(np.diff(stretches.first).max())
        self.record = Record(stretches.length, stretches.action, self.openings.windows, first_window, longest)

    def __reduce__(self) -> tuple[Any, ...]:
        # The arrays hold addresses, which mean nothing in another process.
        return Likelihood, (self.history, self.model, self.is_design, self.references)

    def _pm_effects(self) -> list[Effect]:
        chosen, kinds = dict(self.model.pm), self.history.pm_kinds
        if unknown := chosen.keys() - {EVERY_KIND, *kinds} if kinds else ():
            raise InputError(
                f"--pm: the record has no {listing(sorted(unknown))}. Its kinds of PM are {listing(kinds)}."
            )
        if chosen and not kinds:
            self.warnings.append(DataWarning(UNUSED_PM))
        default = "ara-inf" if self.baseline.form else "minimal"
        if assumed := [kind for kind in kinds if kind not in chosen and EVERY_KIND not in chosen]:
            self.warnings.append(DataWarning(f"Assumed the effect {default} for {listing(assumed)}. Set it with --pm."))
        return [effect_named(chosen.get(kind, chosen.get(EVERY_KIND, default)), "--pm") for kind in kinds]

    def _add(self, parameter: Parameter, slot: int) -> None:
        if parameter.name in self.slots:
            raise InputError(f"Two things in the record would both have the parameter {parameter.name}. Rename one.")
        self.parameters.append(parameter)
        self.slots[parameter.name] = slot

    def _append(self, parameter: Parameter) -> None:
        self._add(parameter, self.length)
        self.length += 1

    def _add_form_and_effects(self) -> None:
        steady = (self.model.start or "").startswith("stationary")
        if form := self.baseline.form:
            default = None if self.is_design and form.time_power else form.default(self.typical_gap)
            lowest = form.always_fails_above if steady else -math.inf
            if self.effects[0].acts_on == ON_INTENSITY:
                lowest = form.flat
            self._add(Parameter(form.name, form.domain, default, (lowest, math.inf)), FORM)
        suffixes = ["", *("_" + re.sub(r"\W+", "_", kind) for kind in self.history.pm_kinds)]
        for action, (effect, suffix) in enumerate(zip(self.effects, suffixes, strict=True)):
            if parameter := effect.parameter:
                # Repairs that take nothing away lead to no steady state.
                limits = (0.0, math.inf) if steady and not suffix else parameter.limits
                self._add(replace(parameter, name=parameter.name + suffix, limits=limits), FIRST_EFFECT + action)

    def _fleet(self) -> Fleet:
        first_coefficient, systems = self.length, len(self.history.systems)
        for covariate in self.covariates:
            self._append(covariate.parameter)
        values = np.array([covariate.values for covariate in self.covariates]).reshape(-1, systems).T.copy()
        if not self.model.fleet:
            return Fleet(values, first_coefficient, -1, True, np.zeros((2, 0)))
        if systems < 2 and not self.is_design:
            raise InputError("--fleet describes how systems differ, and the record has only one. Drop --fleet.")
        self._append(FLEET_SD)
        linear = not self.openings.has_many_nodes and not any(effect.branching for effect in self.effects)
        positions, weights = np.polynomial.hermite_e.hermegauss(24 if linear else 14)
        nodes = np.array([positions, np.log(weights) + positions**2 / 2])
        return Fleet(values, first_coefficient, self.length - 1, linear, nodes)

    def _rules(self, effects: Sequence[Effect]) -> Rules:
        rows = [(address_of(effect.response, RESPONSE), effect.memory, effect.renews) for effect in effects]
        return Rules(
            hazard=address_of(self.baseline.hazard, HAZARD),
            effects=np.array(rows, dtype=EFFECT),
            acts_on=effects[0].acts_on,
            memory=max(0, *(effect.memory for effect in effects)),
            branching=any(effect.branching for effect in effects),
            shifted=self.model.fleet or bool(self.covariates),
            unit=self.typical_gap,
            form_unit=self.typical_gap**self.baseline.form.time_power if self.baseline.form else 0.0,
        )

    @cached_property
    def guide(self) -> tuple[Rules, Record, Fleet]:
        """A cheap model with one branch, whose ridge runs where this model's does."""
        effects = [
            EFFECTS["ara-inf"] if effect.branching else EFFECTS["minimal"] if effect.acts_on == ON_TREND else effect
            for effect in self.effects
        ]
        record = self.record._replace(windows=self.openings.guide_windows)
        return self._rules(effects), record, self.fleet._replace(spread=-1)

    def size_parameter(self, quantity: str) -> Parameter:
        """The baseline's size as the parameter `quantity`."""
        is_rate, default = quantity == "rate", None
        if quantity == self.baseline.usual_size and not self.is_design:
            default = Distribution("lognormal", (math.log(self.typical_gap) * (-1 if is_rate else 1), _SIZE_LOG_SD))
        return Parameter(quantity, Domain(is_rate=is_rate), default)

    @property
    def quantities(self) -> list[str]:
        """Every name that a prior may be put on."""
        names = [name for parameter in self.parameters for name in (parameter.shared_name, parameter.name)]
        return list(dict.fromkeys([*self.baseline.sizes, *names]))

    def size_line(self, quantity: str) -> int:
        return address_of(self.baseline.sizes[quantity], SIZE_LINE)

    def log_size(self, quantity: str, theta: np.ndarray) -> np.ndarray:
        """The log of one of the baseline's size quantities, at each row of theta."""
        factor, offset = _size_lines(self.size_line(quantity), np.array(theta[:, FORM]))
        return np.asarray((theta[:, SIZE] - offset) / factor)

    def value(self, name: str, theta: np.ndarray) -> np.ndarray:
        """A parameter, or a quantity that follows from the parameters, at each row of theta."""
        if name in self.slots:
            return theta[:, self.slots[name]]
        with np.errstate(over="ignore", divide="ignore"):
            if name != "time_between_perfect":
                return np.exp(self.log_size(name, theta))
            return np.exp(self.log_size("mttf", theta) - np.log(self.value("p_perfect", theta)) / theta[:, FORM])

    def wears(self, theta: np.ndarray) -> np.ndarray:
        """Whether the hazard rises with age, at each row of theta."""
        form = self.baseline.form
        return theta[:, FORM] > form.flat if form else np.zeros(len(theta), dtype=bool)

    def theta_of(self, values: Mapping[str, Any], quantity: str) -> np.ndarray:
        """Rows of theta from the values of all parameters, with the size given as `quantity`."""
        theta = np.zeros((max(np.size(value) for value in values.values()), self.length))
        for name, slot in self.slots.items():
            theta[:, slot] = values[name]
        factor, offset = _size_lines(self.size_line(quantity), np.array(theta[:, FORM]))
        with np.errstate(divide="ignore"):
            theta[:, SIZE] = factor * np.log(values[quantity]) + offset
        return theta

    def __call__(self, theta: np.ndarray, gradient: np.ndarray = _NONE, by_system: np.ndarray = _NONE) -> float:
        """The log-likelihood at one theta. The other two are filled in, if given."""
        return log_likelihood(self.rules, self.record, self.fleet, theta, True, gradient, by_system)

    def shifts(self, theta: np.ndarray, rng: np.random.Generator, record: Record | None = None) -> np.ndarray:
        """Each system's log multiplier on the intensity given its record, drawn at each row of theta."""
        if not self.model.fleet:
            return np.ascontiguousarray(self.covariate_shifts(theta))
        coins = rng.random((len(theta), len(self.history.systems)))
        return draw_shifts(self.rules, record or self.record, self.fleet, theta, coins)

    def covariate_shifts(self, theta: np.ndarray) -> np.ndarray:
        first = self.fleet.first_coefficient
        return np.asarray(theta[..., first : first + len(self.covariates)] @ self.fleet.covariates.T)

    def new_shifts(self, theta: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """The log multipliers of systems like these that have no record yet, at one theta."""
        shifts = self.covariate_shifts(theta)
        return shifts + theta[self.fleet.spread] * rng.standard_normal(len(shifts)) if self.model.fleet else shifts

    def stretch_results(self, theta: np.ndarray, shifts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each stretch's log density given the past, and its residual, at each row of theta and shifts."""
        results = np.empty((len(theta), 2, len(self.record.lengths)))

        def fill(part: slice) -> None:
            results[part] = stretch_results(self.rules, self.record, theta[part], shifts[part])

        in_parts(fill, len(theta), self.work)
        return results[:, TERM], results[:, RESIDUAL]

    def by_system(self, theta: np.ndarray) -> np.ndarray:
        """Each system's log-likelihood, averaged over its own effect, at each row of theta."""
        results = np.empty((len(theta), len(self.history.systems)))

        def fill(part: slice) -> None:
            for at, result in zip(theta[part], results[part], strict=True):
                self(at, by_system=result)

        in_parts(fill, len(theta), self.work)
        return results

    @cached_property
    def work(self) -> int:
        """Roughly how many stretches of one branch an evaluation costs."""
        sizes = self.record.windows["end"] - self.record.windows["first"]
        branches = 1 + (np.minimum(sizes / 2, 60) if self.rules.branching else 0) + 60 * self.openings.has_many_nodes
        passes = 1 if not self.model.fleet else 3 if self.fleet.linear else 25
        return int((sizes * branches).sum()) * passes


@kernel
def _size_lines(line: int, forms: np.ndarray) -> np.ndarray:
    lines = np.empty((2, len(forms)))
    for index in range(len(forms)):
        lines[0, index], _, lines[1, index], _ = call_size_line(line, (forms[index],))
    return lines
