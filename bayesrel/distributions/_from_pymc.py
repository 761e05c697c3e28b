"""From draws of a user's PyMC model back to a fit."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayesrel._compat import load
from bayesrel._errors import ConvergenceWarning, InputError, checked_seed, emit
from bayesrel._text import choices, counted, listing
from bayesrel.distributions._ops import pm
from bayesrel.distributions._terms import likelihood_node
from bayesrel.inference._fit import Fit
from bayesrel.inference._fit_sample import ImportedSample
from bayesrel.inference.samplers._diagnostics import HIGHEST_R_HAT, LEAST_ESS, Diagnostics, mixing
from bayesrel.processes._named import NamedProcess
from bayesrel.processes._tabular import TabularLikelihood
from bayesrel.processes.repair.likelihood._likelihood import RepairLikelihood

_MOST_ENTRIES_SHOWN = 20  # of a vector that is no parameter of the process
_STATISTICS = ("diverging", "energy")


def from_pymc(model: Any, idata: Any, *, name: str | None = None, seed: int | None = None) -> Fit:
    """Make a `Fit` of draws from your own PyMC model, by whatever sampler.

    The DIC, p-values, forecasts, plans, plots, report and saving then work, with each system's own parameters. A new
    system takes those of a known one at random. What needs the priors, such as the evidence, is refused.

    Parameters
    ----------
    model
        With a `RepairProcess`, `WearProcess` or `AvailabilityProcess`; or from `build_model`.
    idata
        What the sampler returned. Every free variable must be in its ``posterior``.
    name
        Which process, if the model has several.
    seed
        For replicates, and for each system's own effect.

    Returns
    -------
    Fit
        Its `summary` has the process's parameters, as ``shape[SYSTEM]`` where each system has its own, and the
        model's other free variables. Its `diagnostics` hold every free variable to the standards of `fit`.

    Raises
    ------
    InputError
        If the draws are not of this model.
    """
    if not isinstance(model, pm.Model):
        raise InputError(f"from_pymc takes the PyMC model first, not a {type(model).__name__}, and then its draws.")
    node, free = _process_node(model, name), _free_draws(model, idata)
    named, chains = node.op.process, len(next(iter(free.values())))
    arguments = _arguments(model, node, free)
    if not named.in_range(arguments).all():
        raise InputError("Some draws put a parameter out of its range, so they are not of this model's posterior.")
    values, held = _parameters(named, arguments)
    names = list(values)
    values |= _derived(named, arguments, values.keys() | held.keys())
    entries = _entries(model, free)
    others = _others(entries, values)
    found = mixing({name: each.reshape(chains, -1) for name, each in (values | others).items()})
    unshown = [each for name, entry in entries.items() if len(entry) > _MOST_ENTRIES_SHOWN for each in entry.values()]
    judged = [*found.values(), *mixing({str(at): each.reshape(chains, -1) for at, each in enumerate(unshown)}).values()]
    statistics = _statistics(idata, (chains, len(arguments) // chains))
    diagnostics = _judged(np.array(judged), chains, len(arguments), int(np.sum(statistics.get("diverging", 0))))
    # Shared parameters first, since a plot has room for only a few.
    names = sorted([*names, *others], key=lambda name: "[" in name)
    sample = ImportedSample(
        named, arguments, checked_seed(seed), chains, values | others, found, names, held, diagnostics, statistics
    )
    if not np.isfinite(sample.log_likelihood).all():
        raise InputError("The data are impossible at some of these draws, so they are not of this model's posterior.")
    message = (
        f"The draws have not converged: {'; '.join(diagnostics.problems)}. Treat the figures as rough. "
        "Sample for longer, or with a higher target_accept. A RidgeScale helps, if the model has none."
    )
    doubts = [] if diagnostics.converged else [ConvergenceWarning(message, "not-converged")]
    emit(doubts)
    likelihood = sample.likelihood
    return Fit(sample.seed, (*likelihood.data.warnings, *likelihood.warnings, *doubts), sample)


def _process_node(model: Any, name: str | None) -> Any:
    densities = {each.name: each for each in model.potentials}
    densities |= {rv.name: pm.logp(rv, model.rvs_to_values[rv], warn_rvs=False) for rv in model.observed_RVs}
    nodes = {key: node for key, density in densities.items() if (node := likelihood_node(density, model.basic_RVs))}
    if not nodes:
        raise InputError("The model has no observed RepairProcess, WearProcess or AvailabilityProcess. Add one.")
    if name is None and len(nodes) > 1:
        raise InputError(f"The model has several processes: {listing(nodes)}. Say which, with name=.")
    if name is not None and name not in nodes:
        raise InputError(f"The model has no process named {name!r}. {choices(str(name), nodes)}")
    node = nodes[name or next(iter(nodes))]
    if not np.array_equal(node.inputs[0].eval(mode="FAST_COMPILE"), node.op.process.outcomes.observed.ravel()):
        raise InputError("The process observes other values than its own data. Make it anew, with those as its data.")
    return node


def _free_draws(model: Any, idata: Any) -> dict[str, np.ndarray]:
    try:
        posterior = idata["posterior"]
    except (KeyError, TypeError, IndexError, AttributeError):
        raise InputError("idata has no posterior. Give what pm.sample, or another sampler, returned.") from None
    if missing := [rv.name for rv in model.free_RVs if rv.name not in posterior]:
        raise InputError(
            f"The posterior has no draws of {listing(missing)}. Sample this model, and keep every variable."
        )
    if not model.free_RVs:
        raise InputError("The model has no free variable, so there is no posterior. Give a parameter a prior.")
    return {rv.name: posterior[rv.name].transpose("chain", "draw", ...).to_numpy() for rv in model.free_RVs}


def _arguments(model: Any, node: Any, free: Mapping[str, np.ndarray]) -> np.ndarray:
    """Return what the process was given, at each draw."""
    stand_ins = {rv: rv.type() for rv in model.free_RVs}
    given = load("pytensor.graph").clone_replace(node.inputs[1], stand_ins)
    if load("pymc.pytensorf").rvs_in_graph(given):
        raise InputError("A parameter depends on a random variable that was not sampled. Make that a free variable.")
    function = load("pytensor").function(list(stand_ins.values()), given, mode="FAST_COMPILE", on_unused_input="ignore")
    rows = zip(*(free[rv.name].astype(rv.dtype).reshape(-1, *free[rv.name].shape[2:]) for rv in stand_ins), strict=True)
    try:
        return np.array([function(*row) for row in rows])
    except (TypeError, ValueError, AssertionError, IndexError) as error:
        raise InputError("The draws do not have the shapes of this model's variables. Sample this model.") from error


def _parameters(named: NamedProcess, arguments: np.ndarray) -> tuple[dict[str, np.ndarray], dict[str, float]]:
    """Return the draws of the parameters that vary, and the values of the rest."""
    columns: dict[str, np.ndarray] = {}
    for name, size in named.sizes.items():
        labels = [name] if size == 1 else [f"{name}[{system}]" for system in named.likelihood.systems]
        columns |= dict(zip(labels, arguments[:, named.starts[name] :].T.copy(), strict=False))
    held = {name: float(values[0]) for name, values in columns.items() if np.ptp(values) == 0}
    return {name: values for name, values in columns.items() if name not in held}, held


def _derived(named: NamedProcess, arguments: np.ndarray, given: set[str]) -> dict[str, np.ndarray]:
    """Return what follows from parameters that all systems share."""
    likelihood, names = named.likelihood, list[str]()
    if isinstance(likelihood, RepairLikelihood) and 0 not in likelihood.own_slots:
        names = likelihood.baseline.reported
    elif isinstance(likelihood, TabularLikelihood):
        names = likelihood.derived_from(given)
    theta = named.theta(arguments)
    found = {name: likelihood.value(name, theta) for name in names if name not in given}
    return {name: values for name, values in found.items() if values.max() > values.min()}


def _entries(model: Any, free: Mapping[str, np.ndarray]) -> dict[str, dict[str, np.ndarray]]:
    """Return the draws of each entry of each free variable, under a label."""
    found = {}
    for name, draws in free.items():
        rows = draws.reshape(draws.shape[0] * draws.shape[1], -1).T.astype(float)
        dims = model.named_vars_to_dims.get(name, ())
        labels = model.coords.get(dims[0]) if len(dims) == 1 else None
        labels = [name] if draws.ndim == 2 else [f"{name}[{label}]" for label in labels or range(len(rows))]
        found[name] = dict(zip(labels, rows, strict=True))
    return found


def _others(entries: Mapping[str, Mapping[str, np.ndarray]], values: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Return the model's other free variables. One that only shares a parameter's name is told apart from it."""
    shown = {
        label: draws
        for entry in entries.values()
        if len(entry) <= _MOST_ENTRIES_SHOWN
        for label, draws in entry.items()
    }
    return {
        f"{label} in PyMC" if label in values else label: draws
        for label, draws in shown.items()
        if not (label in values and np.allclose(draws, values[label], rtol=1e-9, atol=0))
    }


def _statistics(idata: Any, shape: tuple[int, int]) -> dict[str, np.ndarray]:
    try:
        group = idata["sample_stats"]
    except KeyError:
        return {}
    found = {name: group[name].to_numpy() for name in _STATISTICS if name in group}
    # Several NUTS steps in one sweep each have their own.
    found |= {"diverging": found["diverging"].any(axis=2)} if np.ndim(found.get("diverging", 0)) == 3 else {}
    return {name: values for name, values in found.items() if values.shape == shape}


def _judged(figures: np.ndarray, chains: int, draws: int, divergences: int) -> Diagnostics:
    least, highest = float(figures[:, 0].min()), float(figures[:, 1].max())
    failed = {
        f"only {least:.0f} effective draws, of {LEAST_ESS} needed": not least >= LEAST_ESS,
        f"R-hat is {highest:.3f}, above {HIGHEST_R_HAT}": chains > 1 and not highest <= HIGHEST_R_HAT,
        "there is only one chain, and none to check it against": chains == 1,
        counted(divergences, "divergence"): divergences > 0,
    }
    problems = tuple(problem for problem, present in failed.items() if present)
    return Diagnostics(not problems, "pymc", least, highest, divergences, draws, 0, np.nan, problems)
