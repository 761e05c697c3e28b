"""Units of time, and the dates behind a record's ages."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from bayesrel.data._words import header_word, plain_word

DAY = 86_400.0
SECONDS_IN = {
    "seconds": 1.0,
    "minutes": 60.0,
    "hours": 3600.0,
    "days": DAY,
    "weeks": 7 * DAY,
    "months": 365.25 / 12 * DAY,
    "years": 365.25 * DAY,
}
# Other measures of use: what each measures, and its size.
USAGE = {
    **dict.fromkeys(("km", "kms", "kilometres", "kilometers"), ("distance", 1.0)),
    **dict.fromkeys(("mi", "miles"), ("distance", 1.609344)),
    "cycles": ("cycles", 1.0),
    "kilocycles": ("cycles", 1e3),
    "megacycles": ("cycles", 1e6),
}
_OTHER_WORDS = {
    "seconds": "s sec secs",
    "minutes": "min mins minuten minutos minuti",
    "hours": "h hr hrs heure heures std stunden horas ore uur uren",
    "days": "d j jour jours tage dias giorni dagen",
    "weeks": "wk wks semaines wochen semanas settimane weken",
    "months": "mo mois monate meses mesi maanden",
    "years": "y yr yrs ans annees jahre anos anni jaar",
}
_UNITS = {word: unit for unit, words in _OTHER_WORDS.items() for word in words.split()}


def known_unit(written: str) -> str | None:
    word = plain_word(written).removesuffix(".")
    unit = _UNITS.get(word, word.removesuffix("s") + "s")
    return unit if unit in SECONDS_IN else None


@dataclass(frozen=True, eq=False)
class Calendar:
    """The dates behind a record's ages. Moments are in seconds since 1970, by the clock of its `Zone`.

    Attributes
    ----------
    origins, downtime
        For each system, the moment of its age zero, and the seconds that it has since been down.
    as_of
        The moment up to which the record tells. Fits that were saved before format 7 have none.
    """

    unit: str
    origins: np.ndarray
    downtime: np.ndarray
    as_of: float | None = None

    def take(self, systems: np.ndarray) -> Self:
        return replace(self, origins=self.origins[systems], downtime=self.downtime[systems])

    def first_moments(self, systems: np.ndarray, ages: np.ndarray) -> np.ndarray:
        """Return the calendar moments of ages at which records open."""
        return np.asarray(self.origins[systems] + ages * SECONDS_IN[self.unit])

    def moments(self, systems: np.ndarray, ages: np.ndarray) -> np.ndarray:
        """Return the calendar moments of ages at the end of a record, or beyond."""
        return np.asarray(self.first_moments(systems, ages) + self.downtime[systems])


class Meter(NamedTuple):
    """How much of the record's unit a system runs in a day, and the moment of its last reading."""

    usage: float
    read_on: float


def as_dates(moments: np.ndarray) -> list[str]:
    """Word moments as days in ISO form, with nothing where one is beyond any calendar."""
    known = np.abs(moments) < 2e11
    days = np.floor(np.where(known, moments, 0) / DAY + 1e-9).astype("int64").astype("datetime64[D]")
    return [str(day) if is_known else "" for day, is_known in zip(days, known, strict=True)]


def as_date(moment: float) -> str:
    return as_dates(np.array([moment]))[0]


@dataclass(frozen=True)
class Zone:
    """The clock that all of a record's moments are on. It never changes, so the time between any two is right.

    Attributes
    ----------
    offset
        The seconds by which it is ahead of UTC. A date that has no offset is taken to be on this clock.
    shifts
        A date with another offset can fall on another day by this clock. By its moment, the seconds that put it back.
    """

    offset: float = 0.0
    shifts: Mapping[float, float] = field(default_factory=dict)

    def moments(self, local: np.ndarray | float, offsets: np.ndarray | float) -> np.ndarray:
        """Put moments on this clock, from clocks that are ahead of UTC by `offsets`; NaN where a date has none."""
        return np.asarray(local + np.nan_to_num(self.offset - offsets))

    def as_written(self, moment: float) -> float:
        """Return a moment on the day on which the record has it."""
        return moment + self.shifts.get(round(moment, 0), 0.0)

    def dates(self, moments: np.ndarray) -> list[str]:
        """Word moments as the days on which the record has them, in ISO form."""
        return as_dates(np.array([*map(self.as_written, moments)]) if self.shifts else moments)


def unit_factor(unit: str, wanted: str) -> float | None:
    """Return how many of `wanted` one `unit` makes, if that is known."""
    if header_word(unit) == header_word(wanted):
        return 1.0
    usage, wanted_usage = USAGE.get(header_word(unit)), USAGE.get(header_word(wanted))
    if usage and wanted_usage and usage[0] == wanted_usage[0]:
        return usage[1] / wanted_usage[1]
    source, target = known_unit(unit), known_unit(wanted)
    return SECONDS_IN[source] / SECONDS_IN[target] if source and target else None
