"""Compiling ahead of need, by doing a little of each kind of work."""

import gc
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import bayesrel as br
from bayesrel._errors import InputError
from bayesrel._jit._ahead import start_helper
from bayesrel._jit._compile import compile_deferred, specialised
from bayesrel._jit._folders import COMPILED, cache_folder
from bayesrel._jit._formula_functions import FORMULA_FUNCTIONS
from bayesrel._jit._machine_code import address_of_function
from bayesrel._progress import progress
from bayesrel._threads import use_one_core
from bayesrel.inference._fit import is_repair_fit, with_priors
from bayesrel.inference.search._maximize import maximize
from bayesrel.priors._density import POINT, log_prior
from bayesrel.priors._prior_set import PriorSet
from bayesrel.processes._density import prior_or_values
from bayesrel.processes._named import NamedProcess
from bayesrel.processes.repair._lattice_limit import beyond_lattice
from bayesrel.processes.repair.kernels._ridge_terms import PackedConversion, converted_scale, ridge_figure
from bayesrel.processes.repair.likelihood._likelihood import RepairLikelihood
from bayesrel.processes.repair.model._starts import STARTS

_HELD = {"shape": 2.0, "scale": 1.0, "rho": 0.5, "rho_pm": 0.5}
_QUICK: dict = {"sampler": "direct", "draws": 50, "seed": 1}


def _likelihood(**model: Any) -> RepairLikelihood:
    return RepairLikelihood(br.History.from_times([1, 2], end=3), br.RepairModel(**model))


def _priors_and_peaks() -> None:
    """Compile what a fit needs only after its likelihood, which the fit is compiling meanwhile."""
    likelihood, vector = _likelihood(), np.empty(0)
    space = likelihood.posterior(PriorSet()).space
    specialised(log_prior, space.prior, np.empty(0, dtype=POINT), vector, vector)
    specialised(maximize, space, vector, np.empty((0, 0)), 1.0, 1.0)
    likelihood.value("mttf", np.ones((1, likelihood.length)))


def _drift() -> None:
    likelihood = _likelihood(drift="system")
    likelihood.past_levels(np.full((1, likelihood.length), 0.5), np.zeros((1, 1)), np.random.default_rng(1))


def _checks() -> None:
    likelihood = _likelihood()
    likelihood.exceedances(np.full((1, likelihood.length), 0.5), np.zeros((1, 1)), np.random.default_rng(1))


def _forecasts() -> None:
    br.forecast(None, fixed=_HELD, horizon=0.1, policy="periodic", setting=1, seed=1)


def _plans() -> None:
    br.optimize(None, fixed=_HELD, failure_cost=9, pm_cost=1, policy="interval", seed=1)


def _other_plans() -> None:
    record = br.History.from_times([1, 2], end=3)
    for policy in ("age-limit", "adaptive", "renewal-approximation"):
        br.optimize(record, fixed=_HELD, policy=policy, seed=1, failure_cost=9, pm_cost=1)
    br.replace(record, fixed={"shape": 2.0, "scale": 1.0, "rho": 0.5}, failure_cost=1, replace_cost=9, seed=1)


def _repairs() -> None:
    pump = br.datasets.load("pump")
    fit = br.fit(pump, "brown-proschan", experts=br.datasets.path("pump_panel"), **_QUICK)
    fit.perfect_repairs()
    br.sensitivity(fit)
    br.plots.intensity(fit)
    br.plots.priors(fit)
    _replicates(fit)
    br.trend(pump)
    br.pool_experts(br.datasets.path("pump_panel"), pooling="logarithmic")
    br.plots.probability(br.fit(br.datasets.load("fan_lives"), **_QUICK))
    br.gof(pump, "minimal", replicates=100, seed=1)
    _replicates(br.fit(br.datasets.load("ten_pumps"), br.RepairModel(fleet=True), **_QUICK))
    drifting = br.RepairModel("minimal", drift="system")
    _replicates(br.fit(pump, drifting, **_QUICK))
    br.forecast(br.fit_modes(br.datasets.load("compressors"), drifting, **_QUICK), horizon=1, seed=1)


def _replicates(fit: "br.Fit") -> None:
    """Compile the replicates of a fit, and the kernels by which PyMC sees the same process."""
    sample = fit.sample
    sample.likelihood.predictive(sample.theta[:1], sample.kept_log_multipliers[:1], sample.rng("warm-up"))
    names = [*sample.names, *sample.held]
    named, space = NamedProcess(sample.likelihood, dict.fromkeys(names, 1)), with_priors(fit).posterior.space
    kernels: list[tuple] = [(named.outcomes.kernel, named.outcomes.packed), (prior_or_values, space)]
    if is_repair_fit(fit):
        kernels += [(ridge_figure, (space, named.packed)), (converted_scale, PackedConversion(named.packed, 0, 0))]
    for kernel, packed in kernels:
        specialised(kernel, packed, *[np.empty(0)] * 4)


def _late_starts() -> None:
    record = br.read_history(pd.DataFrame({"time": [2, 3, 4, 5], "event": ["start", "failure", "failure", "end"]}))
    for repair in ("minimal", "perfect", "ara1", "ara-inf", "brown-proschan"):
        for start in STARTS:
            with suppress(InputError):
                likelihood = RepairLikelihood(record, br.RepairModel(repair, start=start))
                likelihood.posterior(PriorSet())
                beyond_lattice(likelihood, np.full((1, likelihood.length), 0.5))
    br.AgeLaw(shape=2, rho=0.5).age_survival(1)
    for function in FORMULA_FUNCTIONS:
        address_of_function(function)


def _wear() -> None:
    readings = pd.DataFrame({"system": [1, 1, 2, 2], "time": [0, 1, 0, 1], "value": [0, 1.0, 0, 1.5]})
    for process, noise in (("gamma", False), ("gamma", True), ("wiener", True)):
        _replicates(fit := br.fit_wear(readings, process=process, noise=noise, fleet=True, **_QUICK))
        br.p_values(fit)
    br.fit_stress(br.datasets.path("stress_log"), **_QUICK)
    br.fit_shocks(br.datasets.path("seal_shocks"), **_QUICK)
    br.availability(pd.DataFrame({"uptime": [5, 9], "repair_time": [1, 2]}), **_QUICK)


def _inspections() -> None:
    costs = dict.fromkeys(("corrective", "preventive", "inspection", "downtime"), 1)
    for policy in ("inspection-only", "static"):
        settings = {"name": policy, "inspect_every": 2, "replace_above": 3}
        case: dict = {"wear": {"shape": 1, "rate": 1, "failure_level": 5}, "costs": costs, "policy": settings}
        br.wear_policy(case, cycles=1000, seed=1)
        br.wear_life(case, seed=1)


# A helper takes the parts that it is given in this order, which is the one in which an analysis needs them.
_PARTS: dict[str, Callable[[], None]] = {
    "peaks": _priors_and_peaks,
    "drift": _drift,
    "plans": _plans,
    "checks": _checks,
    "forecasts": _forecasts,
    "other plans": _other_plans,
    "inspections": _inspections,
    "wear": _wear,
    "late starts": _late_starts,
    "repairs": _repairs,
    "the rarer steps": compile_deferred,
}
_FOR_THE_HELPER = ("inspections", "wear", "late starts")


def warm_up() -> Path:
    """Compile everything now, so that no later run waits for it. It is for building container images, and for CI.

    The code is kept in the user's cache folder, or in the one that the environment variable ``BAYESREL_CACHE_DIR``
    names. It holds for one release, one version of Python and of Numba, and one kind of processor.

    Returns
    -------
    Path
        The folder that holds the code.

    Raises
    ------
    InputError
        If there is no folder that can be written to.
    """
    if (folder := cache_folder(COMPILED)) is None:
        raise InputError("There is nowhere to keep compiled code. Set BAYESREL_CACHE_DIR to a folder that is writable.")
    helper, remaining = start_helper(_FOR_THE_HELPER), [part for part in _PARTS if part not in _FOR_THE_HELPER]
    with progress("Warming up", len(remaining) + len(_FOR_THE_HELPER) + 1) as advance:
        _run(remaining, advance)
        if helper:
            helper.wait()
        # Whatever the helper has done is only loaded.
        _run([*_FOR_THE_HELPER, "the rarer steps"], advance)
    return folder


def as_helper(parts: Sequence[str]) -> None:
    """Do the work of the process that `start_helper` starts."""
    gc.disable()
    use_one_core()
    _run([part for part in _PARTS if part in parts], lambda: None)


def _run(parts: Sequence[str], advance: Callable[[], None]) -> None:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", br.BayesrelWarning)
        for part in parts:
            _PARTS[part]()
            advance()
