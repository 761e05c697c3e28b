"""A fit in ArviZ's layout."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from bayesrel.inference._fit_sample import FitSample, OwnSample
from bayesrel.processes._likelihood import Labelled
from bayesrel.processes._posterior import variable_name


def drawn(sample: FitSample, variables: Mapping[str, np.ndarray]) -> xr.Dataset:
    """Make a data set from arrays with a value for each draw."""
    shape = sample.chains, len(sample.theta) // sample.chains
    arrays = {
        variable_name(name): (("chain", "draw"), np.reshape(variable, shape).copy())
        for name, variable in variables.items()
    }
    return xr.Dataset(arrays, {"chain": np.arange(shape[0]), "draw": np.arange(shape[1])})


def groups_of(sample: FitSample) -> dict[str, xr.Dataset]:
    """Return ArviZ's groups, by name."""
    if not isinstance(sample, OwnSample):
        statistics = {"sample_stats": drawn(sample, sample.statistics)} if sample.statistics else {}
        return {"posterior": drawn(sample, sample.values), **statistics, **_data_groups(sample)}
    posterior, evaluation = drawn(sample, sample.values), sample.draws.evaluation
    prior, rng = sample.posterior.prior, sample.rng("indexes")
    for group, shares in zip(prior.groups, prior.split_by_group(evaluation.shares), strict=True):
        if len(group.components) > 1:
            # Each latent index is drawn, as the position, from 0, of the expert that it picks.
            picked = (rng.random((len(shares), 1)) > shares.cumsum(axis=1)[:, :-1]).sum(axis=1)
            [(name, index)] = drawn(sample, {f"expert_{group.name}": picked}).items()
            posterior[name] = index.assign_attrs(experts=group.labels)
    return {
        "posterior": posterior,
        "sample_stats": drawn(sample, {**sample.statistics, "lp": evaluation.total}),
        "log_prior": drawn(sample, {"joint": evaluation.log_unconstrained_prior}),
        **_data_groups(sample),
    }


def _data_groups(sample: FitSample) -> dict[str, xr.Dataset]:
    found = sample.likelihood.predictive(sample.kept_theta, sample.kept_log_multipliers, sample.rng("replicates"))
    kept = {"chain": np.arange(sample.chains), "draw": sample.kept[: len(sample.kept) // sample.chains]}

    def dataset(variables: Mapping[str, Labelled], leading: Mapping[str, np.ndarray]) -> xr.Dataset:
        shape = (*map(len, leading.values()), -1)
        arrays = {
            name: ((*leading, variable.dimension), variable.values.reshape(shape))
            for name, variable in variables.items()
        }
        labels = {variable.dimension: found.labels[variable.dimension] for variable in variables.values()}
        return xr.Dataset(arrays, {**leading, **labels})

    return _discrepancies(sample) | {
        "log_likelihood": dataset(found.log_likelihood, kept),
        "posterior_predictive": dataset(found.replicates, kept),
        "observed_data": dataset(found.observed, {}),
        "constant_data": dataset(found.constants, {}),
    }


def _discrepancies(sample: FitSample) -> dict[str, xr.Dataset]:
    """Return the statistics behind the Bayesian p-values as a group, if the process keeps them."""
    if (found := sample.exceedances.discrepancies) is None:
        return {}
    names = sample.exceedances._fields[: found.shape[2]]
    arrays = {name: (("chain", "draw", "of"), found[None, :, :, at]) for at, name in enumerate(names)}
    labels = {"chain": [0], "draw": np.arange(len(found)), "of": ["record", "replicate"]}
    return {"discrepancies": xr.Dataset(arrays, labels)}
