"""How much wear, service age and stress each unit has lived through.

Time goes in steps, as in a case: the wear and the service age of a step are those at its end, and a shock comes in
the step that ends at its time. A step of zero is continuous time.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from bayesrel._errors import InputError, finite_number, positive_number
from bayesrel._spelling import option
from bayesrel._text import number
from bayesrel.data._stress import SERVICE, SHOCK, WORN, ShockRecord

CAUSES = ("wear", "age", "stress")
BANDS = 8

_MOST_SERVICES = 2_000_000
_MOST_DIVISIONS = 1000  # of the shortest time between rows, in the search for a step
_SLACK = 1e-6  # of a step


@dataclass(frozen=True)
class ShockModel:
    step_length: float
    service_every: float | None = None
    stress: bool = False

    @classmethod
    def of(
        cls, record: ShockRecord, step_length: float | None, service_every: float | None, stress: bool | None
    ) -> Self:
        """Make the model of a record.

        By default the step is the longest that the times allow, and any stress counts.
        """
        times = record.frame["time"]
        if service_every is not None:
            service_every = positive_number(option("service_every"), service_every)
            if times.groupby(record.frame["system"]).max().sum() / service_every > _MOST_SERVICES:
                raise InputError(
                    f"{option('service_every', service_every)} makes millions of services. Check its unit."
                )
        if step_length is None:
            step_length = _longest_step(np.unique([0.0, *times, service_every or 0.0]))
        elif (step_length := finite_number(option("step_length"), step_length)) < 0:
            raise InputError(f"{option('step_length')} is {step_length:g}. Give a length, or 0 for continuous time.")
        elif step_length:
            remedy = f"is no whole number of steps of {step_length:g}. Change or drop {option('step_length')}."
            if (between := _between_steps(times.to_numpy(), step_length)).any():
                raise InputError(f"{times.index[between.argmax()]}: the time {remedy}")
            if service_every and _between_steps(np.array(service_every), step_length):
                raise InputError(f"{option('service_every', service_every)} {remedy}")
        return cls(step_length, service_every, bool((record.frame["stress"] > 0).any() if stress is None else stress))

    def __str__(self) -> str:
        causes = "wear, service age and stress" if self.stress else "wear and service age"
        clock = f"in steps of {number(self.step_length)}" if self.step_length else "in continuous time"
        return f"shocks from {causes}, {clock}" + (
            f", service every {self.service_every:g}" if self.service_every else ""
        )


def _between_steps(times: np.ndarray, step: float) -> np.ndarray:
    return np.asarray(np.abs(times / step - np.round(times / step)) > _SLACK)


def _longest_step(times: np.ndarray) -> float:
    """Return the greatest common divisor of sorted times, or zero if they have none."""
    gaps = np.diff(times)
    steps = gaps[gaps > 1e-12 * times[-1]].min() / np.arange(1, _MOST_DIVISIONS + 1)
    for step in steps:
        if not _between_steps(times[:50], step).any() and not _between_steps(times, step).any():
            return float(f"{times[-1] / round(times[-1] / step):.15g}")
    return 0.0


class Exposure(NamedTuple):
    """A row for each unit. The last axis of the first two is the causes.

    Attributes
    ----------
    survived
        Each cause, summed over the time that the unit is known to have survived, by band of age.
    at_shock
        Each cause in the step of the unit's shock, or zero.
    shock_band
        The band of age of that shock, or -1.
    """

    survived: np.ndarray
    at_shock: np.ndarray
    shock_band: np.ndarray


def exposure_of(record: ShockRecord, model: ShockModel) -> Exposure:
    frame, step = record.frame, model.step_length
    if model.stress:
        missing = frame["stress"].isna() & (frame["time"] > 0)
        if missing.any():
            raise InputError(
                f"{missing.idxmax()}: the stress is missing. Give the share of the time since the row before that was "
                f"spent stressed, or {option('stress', False)}."
            )
    last_read = frame.dropna(subset="wear").groupby("system").last()
    speed = last_read["wear"].sum() / last_read["time"].sum()
    # Times are counted in steps, so that those which should be equal are.
    tick = step or 1.0

    def counted(times: np.ndarray) -> np.ndarray:
        return np.asarray(np.round(times / step) if step else times)

    edges = counted(np.linspace(0, frame["time"].max(), BANDS + 1)[1:-1])
    stress = frame["stress"].fillna(0).to_numpy() * model.stress
    whole = _Unit(counted(frame["time"].to_numpy()), frame["wear"].to_numpy(), frame["event"].to_numpy(object), stress)
    period, units = model.service_every and float(counted(np.array(model.service_every))), []
    for rows in np.split(np.arange(len(frame)), np.flatnonzero(~frame["system"].duplicated())[1:]):
        unit = _Unit(*(column[rows] for column in whole))
        units.append(_exposure_of_unit(unit, speed * tick, period, edges, is_stepped=bool(step)))
    survived, at_shock, bands = map(np.array, zip(*units, strict=True))
    in_time = np.array([1.0, tick, 1.0])
    return Exposure(survived * in_time * tick, at_shock * in_time, bands)


class _Unit(NamedTuple):
    times: np.ndarray
    wear: np.ndarray
    events: np.ndarray
    stress: np.ndarray


def _exposure_of_unit(
    unit: _Unit, speed: float, period: float | None, edges: np.ndarray, *, is_stepped: bool
) -> tuple[np.ndarray, np.ndarray, int]:
    """Total one unit's exposure to each cause of shocks.

    Its life is cut into pieces, within each of which the wear and the service age run straight.
    """
    end, is_shocked = unit.times[-1], SHOCK in unit.events
    if end == 0:
        return np.zeros((BANDS, len(CAUSES))), np.zeros(len(CAUSES)), -1
    planned = period * np.arange(1, end // period + 1) if period else np.empty(0)
    services = np.unique([0.0, *unit.times[unit.events == SERVICE], *planned])
    # A unit that wears out in a step meets no shock in it.
    survived_to = end - (is_stepped and (is_shocked or WORN in unit.events))
    cuts = np.unique([*unit.times, *services, *edges[edges < end], survived_to])
    starts, ends, lengths = cuts[:-1], cuts[1:], np.diff(cuts)

    is_read = ~np.isnan(unit.wear) & (unit.times > 0)
    read_at, read = np.append(0.0, unit.times[is_read]), np.append(0.0, unit.wear[is_read])
    wear = np.interp(cuts, read_at, read) + speed * np.maximum(cuts - read_at[-1], 0)
    ages = starts - services[np.searchsorted(services, starts, side="right") - 1]
    stress = unit.stress[np.searchsorted(unit.times, ends)]
    at_starts, at_ends = np.array([wear[:-1], ages, stress]), np.array([wear[1:], ages + lengths, stress])
    sums = lengths * (at_starts + at_ends) / 2
    if is_stepped:
        # A sum over the ends of steps, in place of the integral.
        sums += (at_ends - at_starts) / 2
        # A step with a service has the age zero.
        serviced = CAUSES.index("age"), np.isin(ends, services)
        sums[serviced] -= at_ends[serviced]
        at_ends[serviced] = 0
    bands, survived = np.searchsorted(edges, ends), np.zeros((BANDS, len(CAUSES)))
    np.add.at(survived, bands[ends <= survived_to], sums.T[ends <= survived_to])
    return survived, at_ends[:, -1] * is_shocked, int(bands[-1]) if is_shocked else -1
