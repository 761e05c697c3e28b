"""Whether readings speed up so plainly that a steady speed must not be the default."""

import math

import pandas as pd
from scipy import special

from bayesrel.data._wear import WearReadings

_PLAINLY, _LIKELY = 3.0, 1.9  # standard errors of the rank statistic
_SMOOTH_TREND_P = 0.001


def speeds_up(readings: WearReadings, falling: bool) -> bool:
    """Return whether units plainly wear faster as they age, beyond what their stress explains.

    A rank test of the speeds within each unit decides, since gamma increments can be very skewed. With ten increments
    or fewer no ranks could pass it, so likely ranks are enough if a t test of the speeds themselves agrees.
    """
    frame = readings.frame.reset_index(drop=True)
    steps = frame.groupby("system")[["value", "time"]].diff().dropna()
    speeds = (-1 if falling else 1) * steps["value"] / steps["time"]
    rows = frame.loc[steps.index, ["time", "stress"]].fillna(0.0).assign(speed=speeds)
    units = frame["system"][steps.index]
    ranks = _residuals(rows.groupby(units).rank(), units)
    variance = ((ranks**2).groupby(units).sum().prod(axis="columns") / (units.value_counts() - 1).clip(lower=1)).sum()
    score = ranks["time"] @ ranks["speed"] / math.sqrt(variance) if variance > 1e-9 else 0.0
    if not _LIKELY < score <= _PLAINLY:
        return bool(score > _PLAINLY)
    plain, freedom = _residuals(rows, units), len(rows) - units.nunique() - 1 - int(rows["stress"].nunique() > 1)
    critical = special.stdtrit(freedom, 1 - _SMOOTH_TREND_P)
    return bool(plain["time"].corr(plain["speed"]) > critical / math.sqrt(freedom + critical**2))


def _residuals(rows: pd.DataFrame, units: pd.Series) -> pd.DataFrame:
    """Return `time` and `speed`, less each unit's mean and less their regression on `stress`."""
    centred = rows - rows.groupby(units).transform("mean")
    stress = centred.pop("stress")
    if stress @ stress < 1e-12:
        return centred
    return centred.apply(lambda column: column - stress * (stress @ column) / (stress @ stress))
