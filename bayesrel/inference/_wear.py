"""Fitting a gamma process to readings of wear."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd
from scipy import special

from bayesrel._errors import DataWarning, InputError, checked_seed, emit, finite_number, positive_number
from bayesrel.assessment._p_values import PValues, replicated_checks
from bayesrel.data._wear import WearReadings
from bayesrel.inference._diagnostics import mean_is_stable
from bayesrel.inference._sampled import Sampled, Sampling, Stored
from bayesrel.priors._beliefs import Beliefs, beliefs_from
from bayesrel.priors._panel import Panel
from bayesrel.processes._tabular import PlainPosterior
from bayesrel.processes.wear._gamma_process import dose_range, mean_dose
from bayesrel.processes.wear._increments import RATE, SHAPE, SPREAD, STRESS_EFFECT, own_effects
from bayesrel.processes.wear._likelihood import WearModel, increments_of, table_of, wear_likelihood
from bayesrel.readers._wear import read_wear
from bayesrel.readers.tables._open import Source

if TYPE_CHECKING:
    import pymc as pm

_MOST_CELLS, _MOST_LIVES = 2_000_000, 40_000
_LEVELS = {"median": 0.5, "low": 0.05, "high": 0.95}


@dataclass(frozen=True, eq=False, repr=False)
class WearFit(Sampled):
    """A posterior of wear. `fit_wear` makes one. It has all of a `Fit` that is not about repairs."""

    _posterior: PlainPosterior

    @property
    def readings(self) -> WearReadings:
        """The readings that were fitted."""
        readings: WearReadings = self._posterior.likelihood.data
        return readings

    @property
    def model(self) -> WearModel:
        """Its ``failure_level`` and ``resolution``, and whether it has a ``stress`` and a ``fleet`` effect."""
        model: WearModel = self._posterior.likelihood.model
        return model

    def build_model(self) -> "pm.Model":
        """The PyMC model that was sampled, to extend as `bayesrel.build_model` describes."""
        from bayesrel.distributions._pymc import model_to_extend

        return model_to_extend(self._posterior)

    def remaining_life(self, failure_level: float | None = None, *, stress: float | None = None) -> pd.DataFrame:
        """Each unit's time from its last reading until its wear reaches the failure level.

        The unit survives a time ``t`` with the probability that a gamma increment over ``t`` leaves it below the
        level. ``low`` to ``high`` holds 90% of that law, averaged over the posterior; ``mean_low`` to ``mean_high``
        is the 90% band of its mean. `stress` is the share of the time to come that is stressed: by default, as so far.
        """
        level = self.model.failure_level if failure_level is None else positive_number("--failure-level", failure_level)
        if level is None:
            raise InputError("A remaining life needs the wear at which a unit fails. Give --failure-level.")
        if stress is not None and not (self.model.stress and 0 <= finite_number("--future-stress", stress) <= 1):
            raise InputError("--future-stress is a share from 0 to 1, for a fit with a stress effect.")
        units = self.readings.frame.groupby("system", sort=False).agg(time=("time", "max"), wear=("value", "max"))
        stressed = self._increments.assign(stress=lambda rows: rows["stress"] * rows["length"])
        totals = stressed.groupby("system")[["stress", "length"]].sum()
        shares = (totals["stress"] / totals["length"]).reindex(units.index)
        shares = shares.fillna(totals["stress"].sum() / totals["length"].sum()).to_numpy() if stress is None else stress
        rows = self._some(_MOST_LIVES // len(units))
        theta = self._kept_theta[rows]
        speeds = theta[:, [SHAPE]] * (1 + shares * np.expm1(theta[:, [STRESS_EFFECT]]))
        failed = units["wear"].to_numpy() >= level
        room = self._rates[rows] * np.where(failed, level, level - units["wear"].to_numpy())
        means = mean_dose(room) / speeds
        lives = {name: _life_quantile(speeds, room, share) for name, share in _LEVELS.items()} | {
            "mean": means.mean(axis=0)
        }
        lives["mean_low"], lives["mean_high"] = np.quantile(means, [0.05, 0.95], axis=0)
        lives = {name: np.where(failed, 0.0, values) for name, values in lives.items()}
        return units.assign(failed=failed, **lives, mean_is_stable=[*map(mean_is_stable, means.T)] | failed)

    def _some(self, count: int) -> slice:
        return slice(None, None, max(len(self._kept) // int(np.clip(count, 200, 2000)), 1))

    @cached_property
    def _kept(self) -> np.ndarray:
        return self._thinned(max(len(self.readings.frame) * 10, self._posterior.likelihood.work))

    @cached_property
    def _increments(self) -> pd.DataFrame:
        return increments_of(self.readings, self.model)

    @cached_property
    def _units(self) -> pd.Index:
        return pd.Index(self.readings.frame["system"].unique())

    @cached_property
    def _rates(self) -> np.ndarray:
        """Each unit's own rate given its readings, at each kept draw."""
        theta, rng = self._kept_theta, self._rng("own rates")
        effects = theta[:, [SPREAD]] * rng.standard_normal((len(theta), len(self._units)))
        for name, own in self._increments.groupby("system") if theta[:, SPREAD].all() else ():
            effects[:, self._units.get_loc(name)] = own_effects(
                table_of(own, self.model).ravel(), theta, rng.random(len(theta))
            )
        return np.asarray(theta[:, [RATE]] * np.exp(effects))

    def _laws(self, rows: slice) -> tuple[np.ndarray, np.ndarray]:
        """The shape and rate of each increment, at some of the kept draws."""
        theta, increments = self._kept_theta[rows], self._increments
        stretch = 1 + increments["stress"].to_numpy() * np.expm1(theta[:, [STRESS_EFFECT]])
        rates = self._rates[rows][:, self._units.get_indexer(increments["system"])]
        return theta[:, [SHAPE]] * increments["length"].to_numpy() * stretch, rates

    def _replicates(self, shapes: np.ndarray, rates: np.ndarray) -> np.ndarray:
        """Increments as the gauge would have shown them."""
        rng, gauge = self._rng("replicates"), self.model.resolution
        sizes = rng.standard_gamma(shapes) / rates
        if gauge is None:
            return np.asarray(sizes)
        return np.asarray(
            gauge * np.diff(np.floor(sizes.cumsum(axis=1) / gauge + rng.random((len(sizes), 1))), prepend=0)
        )

    def _data_groups(self) -> dict[str, Any]:
        import xarray as xr

        from bayesrel.inference._idata import drawn

        likelihood, increments = self._posterior.likelihood, self._increments
        labels = {"increment": np.arange(len(increments)), "unit": increments["system"].unique().astype(object)}
        # A unit's increments share its own effect, so with a fleet effect only whole units are independent.
        tables = list(table_of(increments, self.model, merged=False)[:, None])
        if self.model.fleet:
            tables = [table_of(own, self.model) for _, own in increments.groupby("system", sort=False)]
        pointwise = np.column_stack([likelihood.of_rows(table, self._kept_theta) for table in tables])
        name, dim = ("wear", "unit") if self.model.fleet else ("size", "increment")
        columns = {column: ("increment", values.to_numpy()) for column, values in increments.items()}
        own = {"increment": labels["increment"]}
        return {
            "log_likelihood": drawn(self, {name: pointwise}, labels, **{name: dim}),
            "posterior_predictive": drawn(
                self, {"size": self._replicates(*self._laws(slice(None)))}, labels, size="increment"
            ),
            "observed_data": xr.Dataset({"size": columns.pop("size")}, own),
            "constant_data": xr.Dataset(columns, own),
        }

    def _stored(self) -> Stored:
        readings = self.readings
        described = {"model": asdict(self.model), "units": (readings.time_unit, readings.wear_unit)}
        columns = {str(name): column.to_numpy() for name, column in readings.frame.reset_index(names="place").items()}
        return Stored("wear", described | {"reading_warnings": [*map(str, readings.warnings)]}, columns)

    @classmethod
    def _posterior_from(cls, stored: Stored, beliefs: Beliefs) -> PlainPosterior:
        frame, described = pd.DataFrame(stored.arrays).set_index("place").rename_axis(None), stored.described
        time_unit, wear_unit = described["units"]
        readings = WearReadings(frame, time_unit, wear_unit, tuple(map(DataWarning, described["reading_warnings"])))
        return PlainPosterior(wear_likelihood(readings, WearModel(**described["model"])), beliefs)

    @property
    def _reading_warnings(self) -> tuple[DataWarning, ...]:
        return self.readings.warnings

    @property
    def _time_unit(self) -> str | None:
        return self.readings.time_unit

    @property
    def _title(self) -> str:
        return f"{super()._title} to {self.readings}"


def _life_quantile(speeds: np.ndarray, room: np.ndarray, share: float) -> np.ndarray:
    high = np.log(np.quantile(dose_range(room)[1] / speeds, 0.99, axis=0))
    low = high - 25
    for _ in range(18):
        middle = (low + high) / 2
        early = special.gammaincc(speeds * np.exp(middle), room).mean(axis=0) < share
        low, high = np.where(early, middle, low), np.where(early, high, middle)
    return np.asarray(np.exp((low + high) / 2))


class _WearChecks(PValues):
    _SIGNS: ClassVar = (
        "the readings are less likely than the model's own",
        "wear speeds up with age",
        "wear slows down with age",
        "the increments do not follow the gamma law",
    )


@replicated_checks.register
def _of_wear(fit: WearFit) -> PValues:
    """Given each unit's rate: the deviance, the residuals' trend with age, and their Kolmogorov-Smirnov distance."""
    increments = fit._increments
    shapes, rates = fit._laws(fit._some(_MOST_CELLS // len(increments)))
    ages, count = (increments["time"] - increments["time"].mean()).to_numpy(), len(increments)

    def statistics(sizes: np.ndarray) -> np.ndarray:
        standard = rates * np.maximum(sizes, (fit.model.resolution or 0) / 4 + 1e-300)
        levels = special.gammainc(shapes, standard)
        distance = np.abs(np.sort(levels, axis=1) - (np.arange(count) + 0.5) / count).max(axis=1)
        return np.array([(standard - (shapes - 1) * np.log(standard)).sum(axis=1), levels @ ages, distance])

    exceeded = statistics(fit._replicates(shapes, rates)) >= statistics(increments["size"].to_numpy())
    deviance, trend, residuals = exceeded.mean(axis=1).tolist()
    return _WearChecks(deviance, trend if ages.any() else np.nan, residuals)


def fit_wear(
    readings: "WearReadings | Source",
    priors: Mapping[str, object] | None = None,
    *,
    failure_level: float | None = None,
    resolution: float | None = None,
    stress: bool | None = None,
    fleet: bool = False,
    fixed: Mapping[str, float] | None = None,
    experts: "Panel | Source | None" = None,
    pooling: str = "latent",
    sampler: str | None = None,
    draws: int | None = None,
    seed: int | None = None,
) -> WearFit:
    """Fit a gamma process: the wear over a time ``h`` has the shape ``wear_shape h`` and the rate ``wear_rate``.

    Parameters
    ----------
    readings
        What `read_wear` reads, or its result.
    failure_level
        The wear at which a unit fails, for `WearFit.remaining_life`.
    resolution
        The smallest change that the gauge can tell. It is needed if any reading stands still or falls.
    stress
        Whether time under stress multiplies the shape by ``exp(stress_effect)``. By default, if there is such a column.
    fleet
        Give each unit its own log-normal multiplier on the rate, with the spread ``fleet_sd``.
    priors, fixed, experts, pooling, sampler, draws, seed
        As for `fit`.

    Examples
    --------
    >>> readings = pd.DataFrame({"time": range(8), "value": [0, 1.1, 1.9, 3.2, 4.0, 4.8, 6.1, 7.0]})
    >>> life = fit_wear(readings, failure_level=10, sampler="direct", seed=1).remaining_life()
    >>> round(float(life["median"].iloc[0]))
    3
    """
    readings = readings if isinstance(readings, WearReadings) else read_wear(readings)
    stress = bool(readings.frame["stress"].notna().any() if stress is None else stress)
    likelihood = wear_likelihood(readings, WearModel(failure_level, resolution, stress, bool(fleet)))
    posterior = PlainPosterior(likelihood, beliefs_from(priors, fixed, experts, pooling))
    result = WearFit._of(posterior, Sampling(sampler, draws, checked_seed(seed)))
    emit(warning for warning in result.warnings if warning not in readings.warnings)
    return result
