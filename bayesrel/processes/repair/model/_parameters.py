"""The effects and parameters that a model has over one history, and the slot of each in `theta`."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

from bayesrel._errors import InputError
from bayesrel._spelling import option
from bayesrel._text import listing
from bayesrel.data.failures._events import OTHER_REPAIR, REPLACED
from bayesrel.data.failures._history import History, planned_kinds
from bayesrel.priors._parameter import ModelParameter
from bayesrel.priors.laws._domain import Domain
from bayesrel.priors.laws._laws import Distribution
from bayesrel.processes.repair.kernels._layout import ON_INTENSITY
from bayesrel.processes.repair.model._model import EVERY_KIND, RepairModel, baseline_of, effect_of
from bayesrel.processes.repair.model._pieces import in_model
from bayesrel.processes.repair.model._traced import TracedEffect

FLEET_SD = ModelParameter("fleet_sd", Domain(), Distribution("normal", (0.0, 1.0)), includes_bounds=True)
DRIFT = ModelParameter(
    "drift", Domain(0.0, 1.0), Distribution("loguniform", (1 / 300, 1 / 3)), (0.0, 0.5), includes_bounds=True
)
LOG_MULTIPLIER = ModelParameter("log_multiplier", Domain(-math.inf), Distribution("normal", (0.0, 1.0)))


def usual_pm_effect(model: RepairModel, kind: str = EVERY_KIND) -> str:
    """Name the effect of a kind of PM for which the model gives none."""
    if baseline_of(model).is_constant:
        return "minimal"
    return "perfect" if kind == REPLACED else "ara-inf"


def effects_on(history: History, model: RepairModel) -> list[TracedEffect]:
    """Return the effect of a repair, and then that of each kind of PM on record."""
    chosen, kinds = dict(model.pm), planned_kinds(history)
    if unknown := chosen.keys() - {EVERY_KIND, *kinds} if kinds else ():
        raise InputError(
            f"{option('pm')}: the record has no {listing(sorted(unknown))}. Its kinds of PM are {listing(kinds)}."
        )
    if history.fails_once:
        chosen = {EVERY_KIND: "perfect"}
    # What is said of PM in general does not hold for a replacement.
    chosen.setdefault(REPLACED, usual_pm_effect(model, REPLACED))
    of_others = [model.other_repairs] if OTHER_REPAIR in history.pm_kinds else []
    of_pm = [chosen.get(kind, chosen.get(EVERY_KIND, usual_pm_effect(model))) for kind in kinds]
    return [effect_of(effect) for effect in (model.repair, *of_others, *of_pm)]


class ThetaLayout:
    """Slots are given out in turn. The first is the baseline's log scale, which is not among `parameters`."""

    def __init__(
        self, effects: Sequence[TracedEffect], history: History, model: RepairModel, typical_gap: float | None
    ) -> None:
        """Begin with the parameters of the baseline and the effects. Default priors follow any `typical_gap`."""
        self.baseline, self.length = baseline_of(model), 1
        self.parameters: list[ModelParameter] = []
        self.slots: dict[str, int] = {}
        self.effect_slots: list[range] = []
        steady, piece = (model.start or "").startswith("stationary"), self.baseline.piece
        floor = piece.always_fails_above if steady else None
        floor = piece.rises_above if effects[0].acts_on == ON_INTENSITY else floor
        for other in self.baseline.others:
            parameter = in_model(other, typical_gap)
            self.append(
                replace(parameter, limits=(floor[1], math.inf)) if floor and floor[0] == other.name else parameter
            )
        suffixes = ["", *("_" + re.sub(r"\W+", "_", kind) for kind in history.pm_kinds)]
        for effect, suffix in zip(effects, suffixes, strict=True):
            self.effect_slots.append(range(self.length, self.length + len(effect.parameters)))
            for parameter in (in_model(parameter, typical_gap, suffix) for parameter in effect.parameters):
                # Repairs that take nothing away lead to no steady state.
                self.append(replace(parameter, limits=(0.0, math.inf)) if steady and not suffix else parameter)

    def append(self, parameter: ModelParameter) -> None:
        if parameter.name in self.slots or parameter.name in self.baseline.scale_quantities:
            raise InputError(f"Two parts of the model would both have the parameter {parameter.name}. Rename one.")
        self.parameters.append(parameter)
        self.slots[parameter.name] = self.length
        self.length += 1
