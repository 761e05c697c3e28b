"""From readings to increments, and their likelihood."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesrel._errors import DataWarning, InputError, positive_number
from bayesrel._text import counted
from bayesrel.data._wear import WearReadings
from bayesrel.priors._beliefs import ModelParameter
from bayesrel.priors._elicit import Domain
from bayesrel.priors._laws import Distribution
from bayesrel.processes._tabular import PlainLikelihood
from bayesrel.processes.repair._likelihood import FLEET_SD
from bayesrel.processes.wear._increments import LAYOUT, log_likelihood

_LARGEST_FALL = 3.0  # steps of the gauge
_DEFAULT_LOG_SD = 3.0
_STRESS_EFFECT = ModelParameter("stress_effect", Domain(-math.inf), Distribution("normal", (0.0, 2.0)))


@dataclass(frozen=True)
class WearModel:
    failure_level: float | None = None
    resolution: float | None = None
    stress: bool = False
    fleet: bool = False

    def __post_init__(self) -> None:
        for option, value in (("--failure-level", self.failure_level), ("--resolution", self.resolution)):
            if value is not None:
                positive_number(option, value)

    def __str__(self) -> str:
        parts = {
            "stress effect": self.stress,
            "fleet effect": self.fleet,
            f"gauge of {self.resolution}": self.resolution,
        }
        return ", ".join(["gamma process", *(part for part, present in parts.items() if present)])


def increments_of(readings: WearReadings, model: WearModel) -> pd.DataFrame:
    """A row for each reading but a unit's first. Wear cannot fall, so it is the highest reading so far."""
    frame, units = readings.frame, readings.frame.groupby("system", sort=False)
    highest = units["value"].cummax()
    sizes = highest.groupby(frame["system"].to_numpy()).diff()
    if model.resolution is None and (still := sizes == 0).any():
        raise InputError(
            f"{still.idxmax()}: this reading stands still or falls, which wear cannot. If that is gauge noise, give "
            "--resolution, the smallest change that the gauge can tell. If the values fall as it wears, give the loss."
        )
    if model.resolution and (fallen := highest - frame["value"] > _LARGEST_FALL * model.resolution * (1 + 1e-9)).any():
        raise InputError(
            f"{fallen.idxmax()}: this reading falls by over {_LARGEST_FALL:g} times --resolution. Correct it, or give "
            "a coarser resolution. If the unit was replaced, give the new one its own name."
        )
    columns = {"system": frame["system"], "time": frame["time"], "length": units["time"].diff(), "size": sizes}
    increments = pd.DataFrame(columns | {"stress": frame["stress"] if model.stress else 0.0}).dropna(subset="length")
    if not increments["size"].any():
        raise InputError("No unit has worn at all, so there is no scale to fit. Take more readings.")
    return increments


def table_of(increments: pd.DataFrame, model: WearModel, *, merged: bool = True) -> np.ndarray:
    """The kernel's table. Increments that are alike share a row, unless it is not to be `merged`."""
    rows = increments.assign(unit=pd.factorize(increments["system"])[0], count=1.0, row=np.arange(len(increments)))
    rows["log"] = 0.0 if model.resolution else np.log(rows["size"])
    # Rounded, since differences of equal steps are equal only to the last digit.
    keys = [(rows[name] / (rows[name].max() or 1.0)).round(11) for name in ("length", "stress", "size")]
    keys = [rows["unit"] * model.fleet, *keys[: 3 if model.resolution else 2]] if merged else [rows["row"]]
    how = dict.fromkeys(("unit", "length", "stress"), "first") | dict.fromkeys(("count", "size", "log"), "sum")
    table = rows.groupby([key.to_numpy() for key in keys]).agg(how).assign(resolution=model.resolution or 0.0)
    return np.array(table, dtype=float, order="C")


def wear_likelihood(readings: WearReadings, model: WearModel) -> PlainLikelihood:
    increments, notes = increments_of(readings, model), []
    if model.stress and increments["stress"].isna().any():
        raise InputError("A stress effect needs a stress column: the share of each interval that was spent stressed.")
    if model.stress and increments["stress"].nunique() == 1:
        notes.append(
            "The stress is the same in every interval, so the readings cannot show its effect. See --no-stress."
        )
    if model.fleet and increments["system"].nunique() < 2:
        raise InputError("--fleet describes how units differ, and only one has two readings. Drop --fleet.")
    if still := int((increments["size"] == 0).sum()):
        notes.append(
            f"Took {counted(still, 'reading')} that stood still or fell as wear too small for the gauge to tell."
        )
    parameters = [
        ModelParameter(
            name, Domain(), Distribution("lognormal", (-math.log(increments[column].mean()), _DEFAULT_LOG_SD))
        )
        for name, column in (("wear_shape", "length"), ("wear_rate", "size"))
    ]
    table = table_of(increments, model)
    return PlainLikelihood(
        model,
        log_likelihood,
        table,
        LAYOUT,
        parameters + [_STRESS_EFFECT] * model.stress + [FLEET_SD] * model.fleet,
        derived={"wear_speed": (LAYOUT[:2], np.divide)},
        work=len(table) * (2 if model.resolution is None else 200 if model.fleet else 15),
        warnings=[DataWarning(note) for note in notes],
        data=readings,
    )
