"""The fits that a plan rests on: at most one each of wear, of stress and of shocks."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from bayesrel._errors import BayesrelWarning, InputError
from bayesrel._spelling import option
from bayesrel.data._calendar import unit_factor
from bayesrel.inference._fit import Fit
from bayesrel.inference._wear import wear_of
from bayesrel.inference.samplers._diagnostics import Diagnostics

_KINDS = ("wear", "stress", "shocks")
_MOST_DRAWS = 400


@dataclass(frozen=True)
class Fits:
    wear: Fit | None = None
    stress: Fit | None = None
    shocks: Fit | None = None

    @classmethod
    def of(cls, given: Sequence[Any]) -> Self:
        found: dict[str, Any] = {}
        for fit in given:
            kind = fit.sample.likelihood.kind if isinstance(fit, Fit) else ""
            if kind not in _KINDS:
                other = "a fit of another kind" if isinstance(fit, Fit) else f"a {type(fit).__name__}"
                raise InputError(f"The parameters must come from fit_wear, fit_stress or fit_shocks, not from {other}.")
            if kind in found:
                raise InputError(f"{option('fit')} has two fits of {kind}. Keep one.")
            found[kind] = fit
        if "wear" in found and found["wear"].model.process != "gamma":
            raise InputError(
                "Plans and lives are simulated for gamma wear, which never falls, so that a failed unit is still "
                "failed when it is inspected. A Wiener process can fall. Fit the readings again with "
                f"{option('process', 'gamma')} and {option('noise', True)}."
            )
        if found.keys() >= {"stress", "shocks"}:
            raise InputError(
                "Spells of stress run in continuous time, and shocks in steps, so no case has both. "
                f"Drop one of the two from {option('fit')}."
            )
        unitless = [kind for kind, fit in found.items() if not _time_unit(fit)]
        if unitless and (unit := cls(**found).time_unit):
            raise InputError(
                f"One fit is in {unit}, and the fit of {unitless[0]} has no unit of time. Fit that again with "
                f"{option('time_unit')}."
            )
        return cls(**found)

    @property
    def each(self) -> dict[str, Fit]:
        return {kind: fit for kind in _KINDS if (fit := getattr(self, kind)) is not None}

    @property
    def diagnostics(self) -> Diagnostics | None:
        """The diagnostics of the fit that converged worst."""
        each = (fit.diagnostics for fit in self.each.values())
        return min(each, key=lambda diagnostics: (diagnostics.converged, diagnostics.min_ess), default=None)

    @property
    def warnings(self) -> list[BayesrelWarning]:
        return [warning for fit in self.each.values() for warning in fit.warnings]

    @property
    def time_unit(self) -> str | None:
        """The time unit of the case: the wear's, or failing that another fit's."""
        return next(filter(None, map(_time_unit, self.each.values())), None)

    @property
    def quantities(self) -> list[str]:
        """The keys of a case that the fits take the place of."""
        found = []
        if self.wear:
            found += ["wear.shape", "wear.rate", "wear.fleet_sd", "wear.power"]
            if self.wear.model.curve == "paris":
                found += ["wear.paris_exponent", "wear.new_size"]
            found += ["wear.noise_sd"] if self.wear.model.noise else []
            found += ["stress.stress_effect", "stress.effect", "stress.extra_shape"] if self.wear.model.stress else []
        if self.stress:
            found += ["stress.leave_calm_rate", "stress.leave_stressed_rate"]
        if self.shocks:
            found += ["shocks.wear_sensitivity", "shocks.age_sensitivity"]
            found += ["shocks.stressed_survival"] if self.shocks.model.stress else []
        return found

    def draws(self, step_length: float, rng: np.random.Generator) -> dict[str, np.ndarray]:
        """Draw equally many of each of `quantities`, in the case's terms.

        The fits share no data, so any pairing will do.
        """
        count = min(max(len(fit.sample.theta) for fit in self.each.values()), _MOST_DRAWS)
        rows = {kind: np.resize(rng.permutation(len(fit.sample.theta)), count) for kind, fit in self.each.items()}

        def drawn(kind: str, name: str) -> np.ndarray:
            sample = self.each[kind].sample
            return np.broadcast_to(sample.likelihood.value(name, sample.theta[rows[kind]]), count)

        found = dict[str, np.ndarray]()
        if self.wear:
            found |= {f"wear.{key}": drawn("wear", f"wear_{key}") for key in ("shape", "rate", "power")}
            found |= {f"wear.{key}": drawn("wear", key) for key in ("fleet_sd", "noise_sd")}
            found["stress.stress_effect"] = drawn("wear", "stress_effect")
            if self.wear.model.curve == "paris":
                exponent, shift = drawn("wear", "paris_exponent"), drawn("wear", "initial_size")
                size, slope = wear_of(self.wear.sample).new_on_paris_curve(exponent, shift)
                found |= {"wear.paris_exponent": exponent, "wear.new_size": size}
                # The fit's rate is for its typical reading, and a case's is for a new unit.
                found["wear.rate"] = found["wear.rate"] * slope
        if self.stress:
            length = self._case_time_in("stress")
            found |= {
                f"stress.{key}": drawn("stress", key) * length for key in ("leave_calm_rate", "leave_stressed_rate")
            }
        if self.shocks:
            # A fit has hazards for a unit of time. A case has them for a step, and counts the service age in steps.
            length = step_length * self._case_time_in("shocks")
            found["shocks.wear_sensitivity"] = drawn("shocks", "wear_sensitivity") * length
            found["shocks.age_sensitivity"] = drawn("shocks", "age_sensitivity") * length**2
            if self.shocks.model.stress:
                found["shocks.stressed_survival"] = drawn("shocks", "stressed_survival") ** length
        return {name: values for name, values in found.items() if name in self.quantities}

    def _case_time_in(self, kind: str) -> float:
        """Return a unit of the case's time, in that of one fit."""
        fit_unit, shared = _time_unit(self.each[kind]), self.time_unit
        if not fit_unit or not shared or fit_unit == shared:
            return 1.0
        if (factor := unit_factor(shared, fit_unit)) is None:
            raise InputError(
                f"The wear was fitted in {shared} and the {kind} in {fit_unit}, which cannot be converted. "
                "Fit both in one unit of time."
            )
        return factor

    def reading_at(self, wear: Any) -> Any:
        """Return what the gauge shows at a wear from new, or at each of a tuple.

        None if that is the same, or not known.
        """
        if not self.wear:
            return None
        try:
            new, falling = wear_of(self.wear.sample).new_reading(), self.wear.model.falling
        except InputError:
            return None
        if not (new or falling):
            return None
        readings = (new + (-1 if falling else 1) * np.asarray(wear)).tolist()
        return tuple(readings) if isinstance(wear, tuple) else readings


def _time_unit(fit: Fit) -> str | None:
    unit: str | None = fit.sample.likelihood.data.time_unit
    return unit
