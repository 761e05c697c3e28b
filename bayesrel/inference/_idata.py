"""A fit in ArviZ's layout."""

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from bayesrel._compat import inference_data
from bayesrel.models._simulation import gap_limits, plan_like
from bayesrel.models.kernels._details import replicate_gaps
from bayesrel.models.kernels._layout import REPAIR, Record
from bayesrel.models.kernels._simulate import replicate_counts

if TYPE_CHECKING:
    from bayesrel.inference._fit import Fit


def inference_data_of(fit: "Fit") -> Any:
    likelihood, history = fit._posterior.likelihood, fit.history
    rules, record, plan = likelihood.rules, likelihood.record, plan_like(history)
    chains, length = fit._draws.points.shape[:2]
    theta, shifts, rng = fit._kept_theta, fit._kept_shifts, fit._rng("replicates")
    labels = {"stretch": np.arange(len(record.lengths)), "system": np.array(history.systems, dtype=object)}

    def drawn(variables: dict[str, Any], draws: np.ndarray, **dims: str) -> xr.Dataset:
        arrays = {}
        for name, values in variables.items():
            own = [dims[name]] if name in dims else []
            arrays[name] = (["chain", "draw", *own], np.reshape(values, (chains, len(draws), *[-1] * len(own))))
        coordinates = {"chain": np.arange(chains), "draw": draws} | {dim: labels[dim] for dim in dims.values()}
        return xr.Dataset(arrays, coordinates)

    every, kept = np.arange(length), fit._kept[: len(fit._kept) // chains]
    replicates = {
        "gap": replicate_gaps(rules, record, theta, shifts, gap_limits(history), rng),
        "failures": replicate_counts(rules, record, plan, theta, shifts, rng),
    }
    # A system's stretches share its own effect, so with a fleet effect only whole systems are independent.
    pointwise, unit = ("failures", "system") if fit.model.fleet else ("gap", "stretch")
    stretches = history._stretch_frame().rename(columns={"system": "stretch_system"})
    groups = {
        "posterior": drawn({name: values.copy() for name, values in fit._values.items()} | _indexes(fit), every),
        "sample_stats": drawn({**fit._draws.statistics, "lp": fit._evaluation.total.copy()}, every),
        "log_likelihood": drawn({pointwise: fit._pointwise(fit.model.fleet)}, kept, **{pointwise: unit}),
        "log_prior": drawn({"joint": fit._evaluation.log_line_prior}, every),
        "posterior_predictive": drawn(replicates, kept, gap="stretch", failures="system"),
        "observed_data": xr.Dataset(
            {"gap": ("stretch", record.lengths.copy()), "failures": ("system", _failures(record))}, labels
        ),
        "constant_data": xr.Dataset.from_dataframe(stretches.rename_axis("stretch")),
    }
    if fit.model.fleet:
        groups["posterior_predictive"].update(drawn({"multiplier": fit._multipliers}, kept, multiplier="system"))
    for group in fit._posterior.prior.groups:
        if len(group.components) > 1:
            groups["posterior"][f"expert_{group.name}"].attrs["experts"] = [c.expert for c in group.components]
    return inference_data(groups)


def _indexes(fit: "Fit") -> dict[str, np.ndarray]:
    """Draws of each latent index: the position, from 0, of the expert that it picks."""
    prior, rng, found = fit._posterior.prior, fit._rng("indexes"), {}
    for group, shares in zip(prior.groups, prior.split_by_group(fit._evaluation.shares), strict=True):
        if len(group.components) > 1:
            found[f"expert_{group.name}"] = (rng.random((len(shares), 1)) > shares.cumsum(axis=1)[:, :-1]).sum(axis=1)
    return found


def _failures(record: Record) -> np.ndarray:
    return np.add.reduceat((record.actions == REPAIR).astype(int), record.windows["first"][record.first_window[:-1]])
