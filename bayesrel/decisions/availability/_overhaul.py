"""When to overhaul, planned anew at the start of each period."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesrel._errors import InputError, positive_number
from bayesrel._spelling import option

_POWERS = (0.02, 10.0)
_ZOOMS, _POINTS = 5, 25


@dataclass(frozen=True)
class Overhaul:
    """What an overhaul takes, and what the maker claims of a new system."""

    duration: float
    period_length: float
    maker_rate: float
    maker_repair_rate: float


def overhaul_from(
    duration: float | None, period_length: float | None, maker_rate: float | None, maker_repair_rate: float | None
) -> Overhaul | None:
    given = {option("overhaul_duration"): duration, option("period_length"): period_length}
    given |= {option("maker_rate"): maker_rate, option("maker_repair_rate"): maker_repair_rate}
    if not (missing := [option for option, value in given.items() if value is None]):
        return Overhaul(*(positive_number(option, value) for option, value in given.items()))
    if len(missing) < len(given):
        raise InputError(f"An overhaul plan needs {' and '.join(missing)} too.")
    return None


def rate_curves(rates: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Fit a + b u^c, with none of the three negative, to each row of rates at the ages u = 0, 1, 2...

    Through two points it is the line. A falling one comes out flat.
    """
    count, rows = rates.shape[1], np.arange(len(rates))
    if count == 1:
        return rates[:, 0], np.zeros(len(rates)), np.ones(len(rates))
    ages, values = np.linspace(0, 1, count), rates[:, None, :]
    low, high = (np.full(len(rates), np.log(edge) * (count > 2)) for edge in _POWERS)
    for _ in range(_ZOOMS):
        logs = np.linspace(low, high, _POINTS, axis=1)
        terms = ages ** np.exp(logs)[..., None]
        centred = terms - terms.mean(axis=2, keepdims=True)
        rise = np.maximum((centred * values).sum(axis=2) / (centred**2).sum(axis=2), 0)
        floor = values.mean(axis=2) - rise * terms.mean(axis=2)
        rise = np.where(floor < 0, (terms * values).sum(axis=2) / (terms**2).sum(axis=2), rise)
        floor = np.maximum(floor, 0)
        best = ((floor[..., None] + rise[..., None] * terms - values) ** 2).sum(axis=2).argmin(axis=1)
        low, high = (logs[rows, np.clip(best + side, 0, _POINTS - 1)] for side in (-1, 1))
    power, rise = np.exp(logs[rows, best]), rise[rows, best]
    return floor[rows, best], np.where(rise > 1e-12 * rates.mean(axis=1), rise, 0) / (count - 1) ** power, power


def overhaul_times(rates: np.ndarray, repair_rates: np.ndarray, duration: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the best overhaul age, in periods, and the availability, as planned at the start of each period.

    Each row of the two arrays begins with the maker's figure, and goes on with one for each past period.
    The share of time down is (∫ rate / repair_rate + duration) / (t + duration).
    """
    times, availabilities, down_so_far = np.empty(rates.shape), np.empty(rates.shape), np.zeros(len(rates))
    for now in range(rates.shape[1]):
        floor, rise, power = rate_curves(rates[:, : now + 1])
        curve = floor / repair_rates[:, now], rise / repair_rates[:, now], power
        # With this offset, the integral of the latest curve from zero is the downtime as it was planned.
        offset = down_so_far - _integral(curve, now)
        # The share is least where the rising rate of downtime meets it.
        low, high = np.full(len(rates), np.log(max(now, 1e-9))), 600 / (power + 1)
        for _ in range(70):
            time = np.exp((low + high) / 2)
            share = (offset + _integral(curve, time) + duration) / (time + duration)
            past = curve[0] + curve[1] * time**power > share
            low, high = np.where(past, low, np.log(time)), np.where(past, np.log(time), high)
        times[:, now] = np.where(rise > 0, np.where(time < now * (1 + 1e-9), now, time), np.inf)
        availabilities[:, now] = np.maximum(1 - np.where(rise > 0, share, curve[0]), 0)
        down_so_far = np.minimum(offset + _integral(curve, now + 1), down_so_far + 1)
    return times, availabilities


def _integral(curve: tuple[np.ndarray, np.ndarray, np.ndarray], time: np.ndarray | int) -> np.ndarray:
    floor, rise, power = curve
    return np.asarray(floor * time + rise * time ** (power + 1) / (power + 1))


def overhaul_plan(overhaul: Overhaul, rates: np.ndarray, repair_rates: np.ndarray, draws: int) -> pd.DataFrame:
    """Plan overhauls from draws as (draw, period).

    The plan uses their means; its 90% bands, the first `draws` of them.
    """
    length, arrays = overhaul.period_length, []
    for maker, values in ((overhaul.maker_rate, rates), (overhaul.maker_repair_rate, repair_rates)):
        rows = np.vstack([values.mean(axis=0), values[:draws]])
        arrays.append(np.column_stack([np.full(len(rows), maker), rows]))
    times, availabilities = overhaul_times(arrays[0], arrays[1], overhaul.duration / length)
    if (arrays[0][0] >= arrays[1][0]).any():
        raise InputError(
            "The overhaul plan needs repairs to be much quicker than failures come, and here they are slower. "
            f"Check that {option('maker_rate')} and {option('maker_repair_rate')} are rates, in the time unit of "
            "the cycles."
        )
    now, columns = np.arange(times.shape[1]), dict[str, np.ndarray]()
    for name, values in (
        ("overhaul_at", length * times),
        ("time_left", length * (times - now)),
        ("availability", availabilities),
    ):
        low, high = np.quantile(values[1:], [0.05, 0.95], axis=0, method="inverted_cdf")
        columns |= {name: values[0], f"{name}_low": low, f"{name}_high": high}
    columns["probability_never"] = np.isinf(times[1:]).mean(axis=0)
    return pd.DataFrame(columns, index=pd.Index(now + 1, name="start_of_period"))
