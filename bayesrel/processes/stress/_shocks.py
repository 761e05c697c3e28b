"""The hazard of a shock, which grows with wear, service age and stress."""

import math
from collections.abc import Mapping
from typing import Self

import numpy as np
import pandas as pd

from bayesrel._errors import DataWarning, InputError, those_that_apply
from bayesrel._spelling import option
from bayesrel.data._stress import SERVICE, SHOCK, ShockRecord
from bayesrel.priors._parameter import ModelParameter
from bayesrel.priors._prior_set import PriorSet
from bayesrel.priors.experts._units import unit_from, units_among
from bayesrel.priors.laws._domain import Domain
from bayesrel.priors.laws._laws import Distribution
from bayesrel.processes._likelihood import Exceedances
from bayesrel.processes._tabular import TabularPosterior, evenly
from bayesrel.processes.stress._exposure import BANDS, CAUSES, ShockModel, exposure_of
from bayesrel.processes.stress._rows import RowLikelihood

_LAYOUT = ("wear_sensitivity", "age_sensitivity", "stressed_survival")
_COLUMNS = [*(f"{cause}_survived" for cause in CAUSES), *(f"{cause}_at_shock" for cause in CAUSES), "shock", "step"]
_SURVIVED, _AT_SHOCK, _SHOCK, _STEP, _WIDTH = 0, 3, 6, 7, 8
_PRIOR_REACH = 5.0  # a default prior's mean, over the value at which its cause alone would explain the shocks
_MOST_CELLS = 500_000


def _log_likelihood(table: np.ndarray, rows: int, theta: np.ndarray) -> float:
    total = 0.0
    for at in range(0, rows * _WIDTH, _WIDTH):
        survived, shock, step = at + _SURVIVED, at + _AT_SHOCK, table[at + _STEP]
        # Without stress, theta has no third entry.
        by_stress = -math.log(theta[2]) if table[survived + 2] + table[shock + 2] > 0 else 0.0
        total -= theta[0] * table[survived] + theta[1] * table[survived + 1] + by_stress * table[survived + 2]
        if table[at + _SHOCK] > 0:
            hazard = theta[0] * table[shock] + theta[1] * table[shock + 1] + by_stress * table[shock + 2]
            total += table[at + _SHOCK] * math.log(-math.expm1(-hazard * step) if step > 0 else hazard)
    return total


class _Sensitivity(ModelParameter):
    """A parameter that may be held at zero. Whether the record stays possible there depends on the other causes."""

    def check(self, value: float) -> float:
        return value and super().check(value)


class ShockLikelihood(RowLikelihood):
    """The likelihood of shocks, given the wear. A unit survives a time h with the probability exp(-hazard h)."""

    kind, observation, outcome = "shocks", "unit", "shock"
    data_class, model_class = ShockRecord, ShockModel
    function = _log_likelihood
    model: ShockModel
    data: ShockRecord

    def __init__(self, record: ShockRecord, model: ShockModel) -> None:
        self.data, self.model, self.exposure = record, model, exposure_of(record, model)
        survived, at_shock, band = self.exposure
        shocked = band >= 0
        cells = np.column_stack([survived.sum(axis=1), at_shock, shocked, np.full(len(band), model.step_length)])
        self.totals = survived.sum(axis=(0, 1)) + model.step_length * at_shock.sum(axis=0)
        self.warnings = self._doubts(int(shocked.sum()))
        summed = np.vstack([np.zeros(_WIDTH), cells[shocked]])
        summed[0, :_AT_SHOCK], summed[1:, :_AT_SHOCK] = cells[:, :_AT_SHOCK].sum(axis=0), 0
        rows = pd.DataFrame(cells, index=record.frame["system"].unique(), columns=_COLUMNS)
        super().__init__(rows, summed, self._parameters(int(shocked.sum())))

    def _parameters(self, shocks: int) -> list[ModelParameter]:
        """Give each cause's hazard an exponential prior.

        Causes are often hard to tell apart, and a prior that piled up near zero would choose between them.
        """
        ages = self.data.frame.groupby("system")["time"].max()
        totals = np.where(self.totals > 0, self.totals, [ages.sum(), (ages**2).sum() / 2, ages.sum()])
        wear, age, stress = (totals / (_PRIOR_REACH * (shocks + 1))).tolist()
        return [
            _Sensitivity(_LAYOUT[0], Domain(), Distribution("gamma", (1.0, wear)), time_power=-1),
            _Sensitivity(_LAYOUT[1], Domain(), Distribution("gamma", (1.0, age)), time_power=-2),
            ModelParameter(_LAYOUT[2], Domain(0.0, 1.0), Distribution("beta", (stress, 1.0))),
        ][: 2 + self.model.stress]

    def _doubts(self, shocks: int) -> list[DataWarning]:
        is_serviced = self.model.service_every or (self.data.frame["event"] == SERVICE).any()
        return those_that_apply(
            DataWarning,
            (
                "no-shocks",
                not shocks,
                "No unit ends in a shock, so the record can only put a ceiling on the hazard. Go by the intervals.",
            ),
            (
                "never-serviced",
                shocks and not is_serviced,
                "No unit was serviced, so the service age is the age, which grows with wear and is hard to tell from "
                f"it. If there were services, add their rows or give {option('service_every')}.",
            ),
            (
                "always-serviced",
                not self.totals[1],
                "Every step has a service, so the record cannot show age_sensitivity. Give a shorter "
                f"{option('step_length')}.",
            ),
        )

    def _require_causes(self, fixed: Mapping[str, float]) -> None:
        """Refuse a shock with no cause that is present, and that is not held at no effect."""
        acts = [fixed.get(name) != idle for name, idle in zip(_LAYOUT, (0, 0, 1), strict=True)]
        at_shocks, rows = self.exposure.at_shock[self.exposure.shock_band >= 0], self.data.frame
        if (impossible := ~(at_shocks * acts).any(axis=1)).any():
            raise InputError(
                f"{rows.index[rows['event'] == SHOCK][impossible.argmax()]}: no wear, service age or stress acts on "
                f"the unit here, so the model allows no shock. Check the row and any {option('fixed')}; or, if the "
                f"shock came before a service at that time, give {option('step_length', 0)}."
            )

    def posterior(self, prior_set: PriorSet) -> TabularPosterior:
        self._require_causes(prior_set.fixed)
        unit = self.data.time_unit
        for said in prior_set.panel.statements:
            is_timed = unit and said.quantity == _LAYOUT[2] and units_among([said])
            if is_timed and unit_from(said.unit).length_in(unit_from(str(unit))) != 1:
                raise said.error(f"{said.quantity} cannot be converted. Give it over one of the record's {unit}.")
        return super().posterior(prior_set)

    def value(self, name: str, theta: np.ndarray) -> np.ndarray:
        return np.ones(len(theta)) if name == _LAYOUT[2] and not self.model.stress else super().value(name, theta)

    def hazards(self, theta: np.ndarray) -> np.ndarray:
        """Return the hazard of one unit of each cause, at each row of theta."""
        return np.column_stack([theta[:, 0], theta[:, 1], -np.log(self.value(_LAYOUT[2], theta))])

    def _until_shock(self, hazards: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Return the hazard that each unit met within its last step, before the shock came."""
        whole = self.model.step_length * hazards @ self.exposure.at_shock.T
        return np.asarray(-np.log1p(rng.random(whole.shape) * np.expm1(-whole)))

    def replicates(self, theta: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Count simulated shocks over the same exposure, as nobody knows how a unit would have worn after its shock."""
        hazards = self.hazards(theta)
        return rng.poisson(hazards @ self.exposure.survived.sum(axis=1).T + self._until_shock(hazards, rng)) * 1.0

    def exceedances(self, theta: np.ndarray, log_multipliers: np.ndarray, rng: np.random.Generator) -> Exceedances:
        """Check shocks against those expected: by band of age, and by band of the hazard met so far."""
        survived, _, band = self.exposure
        if (shocked := band >= 0).sum() < 2:
            return Exceedances(np.nan, np.nan, np.nan)
        hazards = self.hazards(theta[evenly(len(theta), _MOST_CELLS // len(band))])
        in_band, last = band[:, None] == np.arange(BANDS), self._until_shock(hazards, rng)
        seen, expected = in_band.sum(axis=0), hazards @ survived.sum(axis=0).T + last @ in_band
        centred = np.arange(BANDS) - np.average(np.broadcast_to(np.arange(BANDS), expected.shape), 1, expected)[:, None]
        again = rng.poisson(expected)
        deviance = (((again - expected) ** 2 - (seen - expected) ** 2) / (expected + 1)).sum(axis=1) >= 0
        trend = ((again - seen) * centred).sum(axis=1) >= 0

        met = hazards @ survived.sum(axis=1).T + last
        edges = met.max(axis=1, keepdims=True) * np.arange(1, BANDS + 1) / BANDS
        seen_by = (met[:, shocked, None] <= edges[:, None]).sum(axis=1)
        expected_by = np.minimum(met[..., None], edges[:, None]).sum(axis=1)
        again_by = rng.poisson(np.diff(expected_by, prepend=0).clip(0)).cumsum(axis=1)
        strays = np.abs(again_by - expected_by).max(axis=1) >= np.abs(seen_by - expected_by).max(axis=1)
        return Exceedances(float(deviance.mean()), float(trend.mean()), float(strays.mean()))

    def other_data(self, other: Self) -> str | None:
        ours, theirs = (each.data.frame[["time", "wear"]] for each in (self, other))
        if not (
            np.array_equal(ours, theirs, equal_nan=True) and np.array_equal(self.rows["shock"], other.rows["shock"])
        ):
            return f"({self.data}; {other.data}). Fit them to the same record."
        if self.model.step_length != other.model.step_length:
            return f"as far as the steps go. Fit them with the same {option('step_length')}."
        return None
