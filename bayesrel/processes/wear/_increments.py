"""From readings to increments of wear, and from those to the kernels' table."""

import numpy as np
import pandas as pd

from bayesrel._errors import DataWarning, InputError
from bayesrel._spelling import option
from bayesrel._text import listing
from bayesrel.data._wear import WearReadings
from bayesrel.processes.wear._model import WearModel

_LARGEST_FALL = 3.0  # steps of the gauge
_PLAINLY_BACKWARD = 3.0  # standard errors


def increments_of(readings: WearReadings, model: WearModel) -> pd.DataFrame:
    """Tabulate each reading but a unit's first: its `time`, and the `length`, `size` and `stress` since the last.

    Under Paris's law it also has the `start`: the reading before, counted from the `origin_of` the sizes.
    """
    frame = readings.frame.assign(value=model.direction * readings.frame["value"])
    units = frame.groupby("system", sort=False)
    if model.curve == "power" and (unborn := frame["time"] < 0).any():
        raise InputError(f"{unborn.idxmax()}: a power curve runs on age, and this time is negative. Give ages.")
    _require_direction(units["value"].diff().dropna(), model)
    sizes = _rises(frame, model) if model.only_rises else units["value"].diff()
    columns = {"system": frame["system"], "time": frame["time"], "length": units["time"].diff(), "size": sizes}
    if model.curve == "paris":
        columns["start"] = (units["value"].cummax() if model.only_rises else frame["value"]) - origin_of(readings)
        columns["start"] = columns["start"].groupby(frame["system"].to_numpy()).shift()
    increments = pd.DataFrame(columns | {"stress": frame["stress"] if model.stress else 0.0}).dropna(subset="length")
    if not len(increments):
        raise InputError("No unit has two readings. If units began unworn, add a row at time 0 for each.")
    if not increments["size"].any():
        raise InputError("No unit has worn at all, so there is no scale to fit. Take more readings.")
    return increments


def origin_of(readings: WearReadings) -> float:
    """Return the reading from which Paris's law counts sizes: zero, unless noise has taken a reading below that."""
    return min(float(readings.frame["value"].min()), 0.0)


def typical_of(increments: pd.DataFrame) -> float:
    """Return the mean reading, counted as `start` is. Under Paris's law, the speed is stated at that reading."""
    return float((increments["start"] + increments["size"] / 2).mean())


def _require_direction(changes: pd.Series, model: WearModel) -> None:
    """Refuse readings that plainly run the other way, which would give a speed near zero and a life without end."""
    if len(changes) > 2 and changes.mean() < -_PLAINLY_BACKWARD * changes.sem():
        raise InputError(
            f"The readings rise on the whole, and were taken to fall. Give {option('falling', False)}, and check "
            f"{option('failure_level')}."
            if model.falling
            else f"The readings fall on the whole. If they do so as a unit wears, give {option('falling', True)}, or "
            f"a {option('failure_level')} below them; and {option('noise', True)} if they go both ways."
        )


def _rises(frame: pd.DataFrame, model: WearModel) -> pd.Series:
    """Return the rises of the highest reading so far, since wear cannot go back."""
    highest, back = frame.groupby("system", sort=False)["value"].cummax(), "rises" if model.falling else "falls"
    sizes = highest.groupby(frame["system"].to_numpy()).diff()
    if model.resolution is None and (still := sizes == 0).any():
        raise InputError(
            f"{still.idxmax()}: this reading stands still or {back}, and gamma wear never pauses or goes back. For a "
            f"noisy gauge give {option('noise', True)}; for one that only rounds, give its step as "
            f"{option('resolution')}."
            + (f" If readings fall as a unit wears, give {option('falling', True)}." if not model.falling else "")
        )
    if model.resolution and (fallen := highest - frame["value"] > _LARGEST_FALL * model.resolution * (1 + 1e-9)).any():
        raise InputError(
            f"{fallen.idxmax()}: this reading {back} by over {_LARGEST_FALL:g} times {option('resolution')}. Correct "
            f"it, or give {option('noise', True)} instead. If the unit was replaced, add a row with that event."
        )
    return sizes


def table_of(increments: pd.DataFrame, model: WearModel, *, merged: bool = False) -> np.ndarray:
    """Return the kernels' table: a row for each increment; or, if they are `merged`, one for all that are alike."""
    end, length, size = (increments[name].to_numpy() for name in ("time", "length", "size"))
    is_bent, is_exact = model.curve == "power", model.only_rises and not model.resolution
    is_paris = model.curve == "paris"
    with np.errstate(divide="ignore"):
        columns = {
            "unit": pd.factorize(increments["system"])[0],
            "length": length,
            "log_end": np.log(end) if is_bent else 0.0,
            "log_end_over_start": -np.log1p(-np.minimum(length / end, 1)) if is_bent else 0.0,
            "stress": increments["stress"].to_numpy(),
            "count": 1.0,
            "size": size,
            "log": np.log(size) if is_exact else 0.0,
            "resolution": model.resolution or 0.0,
            "log_oldest": np.log(end.max()) if is_bent else 0.0,
            "start": increments["start"].to_numpy() if is_paris else 0.0,
            "typical": typical_of(increments) if is_paris else 0.0,
        }
    rows = pd.DataFrame(columns)
    if merged and model.only_rises and not is_paris:
        # Rounded, since differences of equal steps are equal only to the last digit.
        alike = ["length", "stress", *(["size"] if not is_exact else [])]
        keys = [rows["unit"] * model.fleet, *((rows[name] / (rows[name].max() or 1.0)).round(11) for name in alike)]
        how = dict.fromkeys(rows, "first") | dict.fromkeys(("count", "size", "log"), "sum")
        rows = rows.groupby([key.to_numpy() for key in (*keys, rows["log_end"])]).agg(how)
    return np.array(rows, dtype=float, order="C")


def doubts_about(readings: WearReadings, increments: pd.DataFrame, model: WearModel) -> list[DataWarning]:
    """Warn of what is assumed in laying the model over the readings, and refuse what cannot be done."""
    if model.stress and increments["stress"].isna().any():
        raise InputError("A stress effect needs a stress column: the share of each interval that was spent stressed.")
    if model.fleet and increments["system"].nunique() < 2:
        raise InputError(
            f"{option('fleet')} describes how units differ, and only one has two readings. Drop {option('fleet')}."
        )
    found = []
    if len(alone := readings.in_service.difference(increments["system"].unique(), sort=False)):
        message = f"Unit {listing(alone)} has one reading, so its remaining life rests on how the others wear."
        found.append(DataWarning(message, "one-reading"))
    if increments["size"].sum() <= 0:
        message = (
            f"The readings {'rise' if model.falling else 'fall'} a little on the whole, so they show no wear, and its "
            f"speed rests on the prior. Check {option('falling', True)}."
        )
        found.append(DataWarning(message, "no-wear-seen"))
    return found
