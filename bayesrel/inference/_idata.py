"""A fit in ArviZ's layout."""

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from bayesrel.processes._posterior import variable_name
from bayesrel.processes.repair._simulation import gap_limits, plan_like
from bayesrel.processes.repair.kernels._details import replicate_gaps
from bayesrel.processes.repair.kernels._layout import REPAIR, Record
from bayesrel.processes.repair.kernels._simulate import replicate_counts

if TYPE_CHECKING:
    from bayesrel.inference._fit import Fit
    from bayesrel.inference._sampled import Sampled


def drawn(fit: "Sampled", variables: dict[str, Any], labels: dict[str, Any] | None = None, **dims: str) -> xr.Dataset:
    """Arrays with a row for each draw, or for each kept one. `dims` names any second axis, which `labels` labels."""
    chains, length = fit._draws.points.shape[:2]
    arrays, kept = {}, fit._kept[: len(fit._kept) // chains]
    for name, values in variables.items():
        own = [dims[name]] if name in dims else []
        shape = (chains, length if labels is None else len(kept), *[-1] * len(own))
        arrays[variable_name(name)] = (["chain", "draw", *own], np.reshape(values, shape).copy())
    coordinates = {"chain": np.arange(chains), "draw": np.arange(length) if labels is None else kept}
    return xr.Dataset(arrays, coordinates | {dim: (labels or {})[dim] for dim in dims.values()})


def posterior_groups(fit: "Sampled") -> dict[str, xr.Dataset]:
    """The groups that every kind of fit has."""
    posterior = drawn(fit, fit._values)
    groups = [group for group in fit._posterior.prior.groups if len(group.components) > 1]
    for group, (name, index) in zip(groups, drawn(fit, _indexes(fit)).items(), strict=True):
        posterior[name] = index.assign_attrs(experts=[c.expert for c in group.components])
    return {
        "posterior": posterior,
        "sample_stats": drawn(fit, {**fit._draws.statistics, "lp": fit._evaluation.total}),
        "log_prior": drawn(fit, {"joint": fit._evaluation.log_line_prior}),
    }


def record_groups(fit: "Fit") -> dict[str, xr.Dataset]:
    likelihood, history = fit._posterior.likelihood, fit.history
    rules, record, plan = likelihood.rules, likelihood.record, plan_like(history)
    theta, shifts, rng = fit._kept_theta, fit._kept_shifts, fit._rng("replicates")
    labels = {"stretch": np.arange(len(record.lengths)), "system": np.array(history.systems, dtype=object)}
    replicates = {
        "gap": replicate_gaps(rules, record, theta, shifts, gap_limits(history), rng),
        "failures": replicate_counts(rules, record, plan, theta, shifts, rng),
    }
    if fit.model.fleet:
        replicates["multiplier"] = fit._multipliers
    # A system's stretches share its own effect, so with a fleet effect only whole systems are independent.
    pointwise, unit = ("failures", "system") if fit.model.fleet else ("gap", "stretch")
    stretches = history._stretch_frame().rename(columns={"system": "stretch_system"})
    return {
        "log_likelihood": drawn(fit, {pointwise: fit._pointwise(fit.model.fleet)}, labels, **{pointwise: unit}),
        "posterior_predictive": drawn(fit, replicates, labels, gap="stretch", failures="system", multiplier="system"),
        "observed_data": xr.Dataset(
            {"gap": ("stretch", record.lengths.copy()), "failures": ("system", _failures(record))}, labels
        ),
        "constant_data": xr.Dataset(
            {name: ("stretch", column.to_numpy()) for name, column in stretches.items()}, {"stretch": labels["stretch"]}
        ),
    }


def _indexes(fit: "Sampled") -> dict[str, np.ndarray]:
    """Draws of each latent index: the position, from 0, of the expert that it picks."""
    prior, rng, found = fit._posterior.prior, fit._rng("indexes"), {}
    for group, shares in zip(prior.groups, prior.split_by_group(fit._evaluation.shares), strict=True):
        if len(group.components) > 1:
            found[f"expert_{group.name}"] = (rng.random((len(shares), 1)) > shares.cumsum(axis=1)[:, :-1]).sum(axis=1)
    return found


def _failures(record: Record) -> np.ndarray:
    return np.add.reduceat((record.actions == REPAIR).astype(int), record.windows["first"][record.first_window[:-1]])
