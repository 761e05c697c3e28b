"""Records of failures, wear and availability as observed variables of a PyMC model."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayesrel._errors import InputError, emit
from bayesrel._options import Reading, Source
from bayesrel.api import inputs
from bayesrel.data._cycles import Cycles
from bayesrel.data._wear import WearReadings
from bayesrel.data.failures._history import History
from bayesrel.distributions._ops import pm
from bayesrel.distributions._terms import distribution_of, likelihood_node, named_process, tensors_of
from bayesrel.processes._likelihood import Likelihood
from bayesrel.processes.availability._likelihood import AvailabilityLikelihood, AvailabilityModel
from bayesrel.processes.repair.likelihood._fixed_shape import FixedShapeRecord
from bayesrel.processes.repair.likelihood._likelihood import RepairLikelihood
from bayesrel.processes.repair.simulation._simulation import history_of
from bayesrel.processes.wear._likelihood import WearLikelihood
from bayesrel.processes.wear._model import WearModel


def observed_variable(name: str, process: Likelihood, parameters: Mapping[str, Any], label: str) -> Any:
    if not isinstance(name, str):
        raise InputError(f'{label} takes a name first, as in {label}("record", ...). Without one, use {label}.dist.')
    model, tensors = pm.Model.get_context(), tensors_of(parameters, process)
    named = named_process(process, tensors)
    labels = {f"{model.name_for(name)}_{axis}": list(labels) for axis, labels in named.outcomes.labels.items()}
    model.add_coords(labels)
    options = distribution_of(named, tensors, label)
    return pm.CustomDist(name, *tensors.values(), observed=named.outcomes.observed, dims=tuple(labels), **options)


def _named(name: str, process: Likelihood, parameters: Mapping[str, Any], label: str) -> Any:
    variable = observed_variable(name, process, parameters, label)
    emit(process.warnings)
    return variable


def _unnamed(process: Likelihood, parameters: Mapping[str, Any], label: str, size: Any) -> Any:
    tensors = tensors_of(parameters, process)
    options = distribution_of(named_process(process, tensors), tensors, label)
    return pm.CustomDist.dist(*tensors.values(), size=size, **options)


def repair_likelihood(history: "History | Source", model: Any) -> RepairLikelihood:
    spec = inputs.model_spec(model).of_one('Give each mode a RepairProcess of its own, with RepairModel(mode="NAME").')
    if stated := list(spec.prior_set.quantities):
        raise InputError(
            f"The model file has a prior or a value for {stated[0]}, which would be ignored here. "
            "Give a RepairModel, or use build_model."
        )
    return RepairLikelihood(inputs.history(history, covariates=spec.model.columns), spec.model)


class RepairProcess:
    r"""A record of failures and PM, as an observed variable whose parameters are yours to model.

    Its log-probability has a term for each interval between events, given the past: ``log λ(end) - ∫ λ`` if a
    failure ends it, and ``-∫ λ`` if not. With ``fleet=True`` it has a term for each system.

    Its value is the intervals' lengths, system after system; with ``fleet=True``, in a row for each. A draw is a new
    record with the same planned PM and ends. As its shape is fixed, each window stops after as many events as were
    observed, or else is padded with NaN. `to_history` turns a draw back into a `History`.

    For a table of counts, the value is the counts. For a table of lives it is each row's time under watch, and a draw
    is one life for each row, which stands for all of its units.

    Parameters
    ----------
    name
        Of the variable.
    history, model
        As for `fit`.
    **parameters
        Each of the model's, under the name that `prior_table` shows: a number, a variable, or a vector with an entry
        for each of ``history.systems``. Any one of ``scale``, ``mttf``, ``alpha`` and ``b10`` that the baseline has
        gives its scale. Optionally, ``log_multiplier`` adds to the log of the intensity.

    Raises
    ------
    InputError
        If a parameter is missing or unknown. One that is out of range gives a log-probability of minus infinity.

    See Also
    --------
    RidgeScale : A prior on the scale that NUTS samples far faster.
    from_pymc : Back to a `Fit`.

    References
    ----------
    Doyen and Gaudoin (2004), Reliability Engineering and System Safety 84, 45-56.

    Examples
    --------
    >>> import pymc as pm, bayesrel as br
    >>> with pm.Model() as model:
    ...     shape = pm.LogNormal("shape", 0.5, 0.5)
    ...     record = br.RepairProcess("record", br.datasets.load("pump"), "ara1", shape=shape, scale=40, rho=0.5)
    >>> model.observed_RVs
    [record]
    """

    def __new__(cls, name: str, history: "History | Source", model: Any = None, **parameters: Any) -> Any:
        return _named(name, repair_likelihood(history, model), parameters, cls.__name__)

    @classmethod
    def dist(cls, history: "History | Source", model: Any = None, *, size: Any = None, **parameters: Any) -> Any:
        """Make the distribution outside any model, for `pm.logp` and `pm.draw`."""
        return _unnamed(repair_likelihood(history, model), parameters, cls.__name__, size)

    @staticmethod
    def to_history(variable: Any, draw: Any) -> History:
        """Return one draw of a `RepairProcess` variable, as a record."""
        node = likelihood_node(pm.logp(variable, variable.type(), warn_rvs=False), variable.owner.inputs)
        if node is None or not isinstance(likelihood := node.op.process.likelihood, RepairLikelihood):
            raise InputError(f"{variable} is no RepairProcess. Give the variable that the draw is of.")
        return history_of(FixedShapeRecord(likelihood).record(np.asarray(draw)), likelihood)


class WearProcess:
    """Readings of wear, as an observed variable, under any model that `fit_wear` has.

    Its value, and a draw, is the increments of wear; with ``fleet=True`` or ``noise=True``, in a row for each unit,
    which is padded. The log-probability has a term for each increment, or for each such row.

    Parameters
    ----------
    name
        Of the variable.
    readings, failure_level, process, curve, noise, falling, resolution, stress, fleet
        As for `fit_wear`, but the curve is linear unless it is given.
    **parameters
        ``wear_shape`` and ``wear_rate``, or ``wear_speed`` and ``wear_sd``; and any ``wear_power``, ``paris_exponent``,
        ``initial_size``, ``noise_sd``, ``stress_effect`` and ``fleet_sd``. Each is a number, a variable, or a vector
        with an entry for each unit, in the order of ``readings.frame["system"].unique()``.

    Examples
    --------
    >>> import pandas as pd, pymc as pm, bayesrel as br
    >>> readings = pd.DataFrame({"time": [0, 1, 2, 3], "value": [0, 1.1, 1.9, 3.2]})
    >>> with pm.Model():
    ...     wear = br.WearProcess("wear", readings, wear_shape=pm.HalfNormal("wear_shape", 10), wear_rate=10)
    """

    def __new__(
        cls,
        name: str,
        readings: "WearReadings | Source",
        *,
        failure_level: object = None,
        process: str = "gamma",
        curve: str = "linear",
        noise: bool = False,
        falling: bool | None = None,
        resolution: float | None = None,
        stress: bool | None = None,
        fleet: bool = False,
        **parameters: Any,
    ) -> Any:
        likelihood = _wear(
            readings,
            failure_level=failure_level,
            process=process,
            curve=curve,
            noise=noise,
            falling=falling,
            resolution=resolution,
            stress=stress,
            fleet=fleet,
        )
        return _named(name, likelihood, parameters, cls.__name__)

    @classmethod
    def dist(
        cls,
        readings: "WearReadings | Source",
        *,
        process: str = "gamma",
        curve: str = "linear",
        noise: bool = False,
        falling: bool | None = None,
        resolution: float | None = None,
        stress: bool | None = None,
        fleet: bool = False,
        size: Any = None,
        **parameters: Any,
    ) -> Any:
        """Make the distribution outside any model, for `pm.logp` and `pm.draw`."""
        likelihood = _wear(
            readings,
            process=process,
            curve=curve,
            noise=noise,
            falling=falling,
            resolution=resolution,
            stress=stress,
            fleet=fleet,
        )
        return _unnamed(likelihood, parameters, cls.__name__, size)


def _wear(readings: "WearReadings | Source", **model: Any) -> WearLikelihood:
    readings = inputs.record(readings, Reading(), "wear")
    return WearLikelihood(readings, WearModel.of(readings, **model))


class AvailabilityProcess:
    """Cycles of working and repair, as an observed variable, with a term of the log-probability for each.

    Its value, and a draw, has a row for each cycle: the uptime and the repair time, or, where only the availability
    was recorded, their shares of the cycle.

    Parameters
    ----------
    name
        Of the variable.
    cycles, repair_law
        As for `availability`.
    **parameters
        ``rate``, ``repair_rate``, and under the log-normal law ``repair_log_sd``: each a number, a variable, or a
        vector with an entry for each of ``cycles.periods``.

    Examples
    --------
    >>> import pandas as pd, pymc as pm, bayesrel as br
    >>> cycles = pd.DataFrame({"uptime": [30, 50, 20], "repair_time": [2, 1, 3]})
    >>> with pm.Model():
    ...     seen = br.AvailabilityProcess("cycles", cycles, rate=pm.Gamma("rate", 2, 60), repair_rate=0.5)
    """

    def __new__(
        cls, name: str, cycles: "Cycles | Source", *, repair_law: str = "exponential", **parameters: Any
    ) -> Any:
        return _named(name, _availability(cycles, repair_law), parameters, cls.__name__)

    @classmethod
    def dist(
        cls, cycles: "Cycles | Source", *, repair_law: str = "exponential", size: Any = None, **parameters: Any
    ) -> Any:
        """Make the distribution outside any model, for `pm.logp` and `pm.draw`."""
        return _unnamed(_availability(cycles, repair_law), parameters, cls.__name__, size)


def _availability(cycles: "Cycles | Source", law: str) -> AvailabilityLikelihood:
    return AvailabilityLikelihood(inputs.record(cycles, Reading(), "cycles"), AvailabilityModel(law))
