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
from bayesrel.data._history import History
from bayesrel.models._baselines import BASELINES
from bayesrel.models._effects import EFFECTS, Effect, effect_named
from bayesrel.models._model import EVERY_KIND, RepairModel
from bayesrel.models.kernels._fleet import log_likelihood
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
    WINDOW,
    Fleet,
    Record,
    Rules,
    call_size_line,
)
from bayesrel.priors._beliefs import Parameter
from bayesrel.priors._elicit import Domain
from bayesrel.priors._laws import Distribution

_SIZE_LOG_SD = 3.0
_NONE = np.empty(0)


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
    """

    def __init__(self, history: History, model: RepairModel, is_design: bool = False) -> None:
        self.history, self.model, self.is_design = history, model, is_design
        self.baseline = BASELINES[model.baseline]
        self.typical_gap = history.exposure / (history.failures + 1)
        self.warnings: list[BayesrelWarning] = []
        self.parameters: list[Parameter] = []
        self.slots: dict[str, int] = {}
        self.effects = [model._repair_effect, *self._pm_effects()]
        self.length = FIRST_EFFECT + len(self.effects)
        self._add_form_and_effects()
        self.rules = self._rules(self.effects)
        self.record = self._record()
        self.fleet = Fleet(np.zeros((len(history.systems), 0)), self.length, -1, True, np.zeros((2, 0)))

    def __reduce__(self) -> tuple[Any, ...]:
        # The arrays hold addresses, which mean nothing in another process.
        return Likelihood, (self.history, self.model, self.is_design)

    def _pm_effects(self) -> list[Effect]:
        chosen, kinds = dict(self.model.pm), self.history.pm_kinds
        if unknown := chosen.keys() - {EVERY_KIND, *kinds} if kinds else ():
            raise InputError(f"--pm: the record has no {listing(sorted(unknown))}. Its kinds of PM are {listing(kinds)}.")
        if chosen and not kinds:
            self.warnings.append(DataWarning("The record has no PM, so --pm has no effect."))
        default = "ara-inf" if self.baseline.form else "minimal"
        if assumed := [kind for kind in kinds if kind not in chosen and EVERY_KIND not in chosen]:
            self.warnings.append(DataWarning(f"Assumed the effect {default} for {listing(assumed)}. Set it with --pm."))
        return [effect_named(chosen.get(kind, chosen.get(EVERY_KIND, default)), "--pm") for kind in kinds]

    def _add(self, parameter: Parameter, slot: int) -> None:
        if parameter.name in self.slots:
            raise InputError(f"Two things in the record would both have the parameter {parameter.name}. Rename one.")
        self.parameters.append(parameter)
        self.slots[parameter.name] = slot

    def _add_form_and_effects(self) -> None:
        if form := self.baseline.form:
            default = None if self.is_design and form.time_power else form.default(self.typical_gap)
            rising = self.effects[0].acts_on == ON_INTENSITY
            self._add(Parameter(form.name, form.domain, default, (form.flat if rising else -math.inf, math.inf)), FORM)
        suffixes = ["", *("_" + re.sub(r"\W+", "_", kind) for kind in self.history.pm_kinds)]
        for action, (effect, suffix) in enumerate(zip(self.effects, suffixes, strict=True)):
            if effect.parameter:
                self._add(replace(effect.parameter, name=effect.parameter.name + suffix), FIRST_EFFECT + action)

    def _rules(self, effects: Sequence[Effect]) -> Rules:
        rows = [(address_of(effect.response, RESPONSE), effect.memory, effect.renews) for effect in effects]
        return Rules(
            hazard=address_of(self.baseline.hazard, HAZARD),
            effects=np.array(rows, dtype=EFFECT),
            acts_on=effects[0].acts_on,
            memory=max(0, *(effect.memory for effect in effects)),
            branching=any(effect.branching for effect in effects),
            unit=self.typical_gap,
            form_unit=self.typical_gap ** (self.baseline.form.time_power if self.baseline.form else 0),
        )

    def _record(self) -> Record:
        stretches = self.history._stretches
        if stretches.window_age.any():
            raise InputError("Records that start late cannot be fitted yet. Drop the start rows.")
        windows = np.zeros(len(stretches.window_age), dtype=WINDOW)
        windows["first"], windows["end"] = stretches.first[:-1], stretches.first[1:]
        windows["earlier_failures"] = windows["initial_age"] = -1
        first_window = np.searchsorted(stretches.window_system, np.arange(len(self.history.systems) + 1))
        return Record(stretches.length, stretches.action, windows, first_window, int(np.diff(stretches.first).max()))

    @cached_property
    def guide(self) -> tuple[Rules, Record, Fleet]:
        """A cheap model with one branch, whose ridge runs where this model's does."""
        effects = [
            EFFECTS["ara-inf"] if effect.branching else EFFECTS["minimal"] if effect.acts_on == ON_TREND else effect
            for effect in self.effects
        ]
        return self._rules(effects), self.record, self.fleet._replace(spread=-1)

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

    def shifts(self, theta: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Each system's log multiplier on the intensity, at each row of theta."""
        return np.zeros((len(theta), len(self.history.systems)))

    def new_shifts(self, theta: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """The log multipliers of systems like these that have no record yet, at one theta."""
        return np.zeros(len(self.history.systems))

    @cached_property
    def work(self) -> int:
        """Roughly how many stretches of one branch an evaluation costs."""
        sizes = self.record.windows["end"] - self.record.windows["first"]
        return int((sizes * (1 + (np.minimum(sizes / 2, 60) if self.rules.branching else 0))).sum())


@kernel
def _size_lines(line: int, forms: np.ndarray) -> np.ndarray:
    lines = np.empty((2, len(forms)))
    for index in range(len(forms)):
        lines[0, index], _, lines[1, index], _ = call_size_line(line, (forms[index],))
    return lines
