"""A model of wear, as plain data."""

import math
import numbers
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from typing import Self

import numpy as np

from bayesrel._errors import InputError, finite_number, positive_number
from bayesrel._spelling import option
from bayesrel._text import choices
from bayesrel.data._wear import WearReadings
from bayesrel.priors.laws._domain import Domain
from bayesrel.priors.laws._laws import CutLaw, Distribution
from bayesrel.priors.laws._spec import as_opinion, law_of
from bayesrel.processes.wear._laws import BENT_BY_A_POWER, LAWS
from bayesrel.processes.wear._speeding import speeds_up

CURVES = ("linear", "power", "paris")

FailureLevel = float | str  # a reading, or a prior spec for one


@dataclass(frozen=True)
class WearModel:
    """The fields are the arguments of `fit_wear`."""

    failure_level: FailureLevel | None = None
    resolution: float | None = None
    stress: bool = False
    fleet: bool = False
    process: str = "gamma"
    curve: str = "linear"
    noise: bool = False
    falling: bool = False

    def __post_init__(self) -> None:
        for name, known in (("process", tuple(LAWS)), ("curve", CURVES)):
            if (given := getattr(self, name)) not in known:
                raise InputError(f"{option(name)} is {given!r}. {choices(str(given), known)}")
        if self.curve == "paris" and self.falling:
            raise InputError(
                "Under the Paris curve a reading grows faster as it grows, and these readings fall. Give the loss "
                f"since new as the reading, or {option('curve', 'power')}."
            )
        if self.resolution is not None:
            positive_number(option("resolution"), self.resolution)
            if not self.only_rises:
                raise InputError(
                    f"{option('resolution')} is for gamma wear that is read without noise. Here, rounding is part of "
                    f"the noise: drop it, and give {option('noise', True)}."
                )

    @classmethod
    def of(
        cls,
        readings: WearReadings,
        *,
        failure_level: object = None,
        process: str = "gamma",
        curve: str | None = None,
        noise: bool = False,
        falling: bool | None = None,
        resolution: float | None = None,
        stress: bool | None = None,
        fleet: bool = False,
        spoken_of: Collection[str] = (),
    ) -> Self:
        """Return the model, with `stress`, `falling` and `curve` settled by the readings unless they are given.

        `spoken_of` names the quantities that the user's priors are about.
        """
        level = None if failure_level is None else level_from(failure_level)
        if stress is None:
            stress = readings.frame["stress"][readings.frame["system"].duplicated()].nunique() > 1
        falling = _falls_toward(readings, level) if falling is None else falling
        if curve is None and speeds_up(readings, falling):
            if falling and "wear_power" not in spoken_of and (steady := sorted(BENT_BY_A_POWER & set(spoken_of))):
                raise InputError(
                    f"The readings fall ever faster, so a steady speed would overstate the life left, and {steady[0]} "
                    f"means another thing on a curve. Give {option('curve', 'power')} and speak of "
                    f"{steady[0].replace('wear_', 'average_')}, or give {option('curve', 'linear')}."
                )
            # With one speed for all, the exponent would take up the differences between units.
            curve, fleet = "power" if falling else "paris", fleet or readings.has_fleet
        process, curve = str(process).strip().lower(), str("linear" if curve is None else curve).strip().lower()
        model = cls(level, resolution, bool(stress), bool(fleet), process, curve, bool(noise), bool(falling))
        if level is not None:
            model.require_reachable(level, readings)
        return model

    @property
    def only_rises(self) -> bool:
        """Whether readings can never go back, as under gamma wear without noise."""
        return self.process == "gamma" and not self.noise

    @property
    def direction(self) -> float:
        """The change in the reading for each unit of wear."""
        return -1.0 if self.falling else 1.0

    def require_reachable(self, level: FailureLevel, readings: WearReadings) -> None:
        if not self.falling and not isinstance(level, str) and level <= readings.frame["value"].min():
            positive_number(option("failure_level"), level)

    @property
    def name(self) -> str:
        """What tells it from others that are compared."""
        curve = "" if self.curve == "linear" else f"{self.curve} "
        return f"{'noisy ' if self.noise else ''}{curve}{self.process}"

    def __str__(self) -> str:
        parts = {
            "power curve": self.curve == "power",
            "Paris curve": self.curve == "paris",
            "noisy readings": self.noise,
            "falling": self.falling,
            "stress effect": self.stress,
            "fleet effect": self.fleet,
            f"gauge of {self.resolution}": self.resolution,
        }
        process = "gamma process" if self.process == "gamma" else "Wiener process"
        return ", ".join([process, *(part for part, present in parts.items() if present)])


def level_from(given: object) -> FailureLevel:
    """Return a number, or else a prior as text, which a saved fit can hold."""
    if isinstance(given, str):
        with suppress(ValueError):
            given = float(given)
    if isinstance(given, numbers.Real):
        return finite_number(option("failure_level"), given)
    try:
        law = _law_of_level(given)
        if not law.proper:
            raise InputError(f"{law} is improper. Give a number, or a prior such as between(9,11).")
        return given if isinstance(given, str) else _spec_of(law)
    except InputError as error:
        raise InputError(f"{option('failure_level')}: {error}") from None


def _law_of_level(given: object) -> CutLaw:
    """Return the law of a failure level. Bounds that are both above zero keep the level so."""
    opinion = as_opinion(given)
    if isinstance(opinion, Distribution):
        return opinion
    return law_of(opinion, Domain() if min(opinion.extremes) > 0 else Domain(-math.inf))


def _spec_of(law: CutLaw) -> str:
    if isinstance(law, Distribution) and law.support == law.uncut.support:
        values = law.values + (law.span if law.family == "beta" else ())
        with suppress(InputError):
            as_opinion(spec := f"{law.family}({', '.join(map(repr, map(float, values)))})")
            return spec
    raise InputError(f"{law} cannot be written as a spec. Give one such as 'between(9,11)'.")


def level_quantiles(level: FailureLevel, shares: np.ndarray) -> np.ndarray:
    return _law_of_level(level).quantile(shares) if isinstance(level, str) else np.full(np.shape(shares), float(level))


def _falls_toward(readings: WearReadings, level: FailureLevel | None) -> bool:
    """Tell whether readings fall toward the failure level.

    A level below every first reading says so; unless the readings plainly rise, and have all passed it.
    """
    units = readings.frame.groupby("system")["value"]
    if level is None or not level_quantiles(level, np.array(0.5)) < units.first().min():
        return False
    changes = units.diff().dropna()
    return bool(changes.sum() < 0.8 * changes.abs().sum())
