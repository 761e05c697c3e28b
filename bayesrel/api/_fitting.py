"""Fitting models of failures, and showing their priors."""

from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import nullcontext
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

from bayesrel import inference, processes, reporting
from bayesrel._errors import InputError
from bayesrel._jit._ahead import FOR_A_FIT, expect
from bayesrel._options import (
    Duration,
    FirstLife,
    Flag,
    Knowledge,
    Level,
    Modelling,
    Priors,
    Reading,
    Sampler,
    Workers,
)
from bayesrel._spelling import option
from bayesrel.api import inputs
from bayesrel.api._arguments import RecordFile
from bayesrel.api._public import public, returning_value
from bayesrel.data._record import Record

if TYPE_CHECKING:
    from bayesrel import Batch, MaximumLikelihood, ModeFits
    from bayesrel.inference import ModeResults
    from bayesrel.reporting import Presented

By = Annotated[str, Flag("COLUMN", "Take each class in this column by itself. --out then has a row for each.")]


@public("history", "model", "priors")
def fit(
    history: RecordFile, modelling: Modelling, life: FirstLife, knowledge: Knowledge, how: Reading, sampler: Sampler
) -> Any:
    """Sample the posterior, which is proportional to the likelihood times the prior.

    Parameters
    ----------
    history
        A `History`, or what `read` reads, with any of its options. Or a `Process` of your own.
    model
        A `RepairModel`, the name of a repair effect, or the path of a model file.
    baseline, pm, start, initial_age, covariates, factors, fleet, mode, other_repairs
        Settings of a `RepairModel`, which replace those of `model`.
    modes
        Fit each failure mode, as `fit_modes` does.
    priors
        By parameter: a string such as ``"gamma(2,1)"``, a `between`, or a frozen SciPy or PreliZ
        distribution. `prior_table` shows the defaults.
    fixed
        Values at which to hold parameters.
    experts, weights, experts_sheet
        A `Panel`; or what `read_panel` reads, with its `weights` and its `sheet`.
    pooling, correlation
        ``"latent"``, ``"average"`` or ``"logarithmic"``; or ``"correlated"``, with the correlation between the errors
        of experts who share their sources.
    borrow, borrow_weight
        A sister plant's record. The prior is multiplied by its likelihood, raised to that power: by default, 0.5.
    b_life, at
        What its page is to show of `Fit.first_life`.
    sampler
        ``"nuts"``, or ``"direct"``: importance sampling, quicker for a few parameters.
        By default NUTS, unless the record is very large.
    draws
        Draws in each of four chains. By default 600 or 1,000, and up to six times that if convergence needs it.
    seed
        The same seed gives the same result.

    Examples
    --------
    >>> import bayesrel as br
    >>> result = br.fit(br.datasets.load("software"), "minimal", seed=1)
    >>> round(float(result.summary().loc["shape", "median"]), 1)
    0.5
    """
    expect(*FOR_A_FIT)
    sampling = inputs.sampling(sampler)
    if isinstance(history, processes.Process):
        for group in (modelling, life, how):
            inputs.refuse_settled("a process brings its own data and model", "a record", group)
        return inference.sampled_fit(processes.UserLikelihood(history).posterior(inputs.prior_set(knowledge)), sampling)
    record, posteriors = inputs.posteriors(history, modelling, knowledge, how)
    for posterior in posteriors.values():
        # Checked first, so that a slip does not cost a fit.
        processes.first_life_quantities(posterior.likelihood, life.b_life, life.at)
    if "" in posteriors:
        return replace(inference.sampled_fit(posteriors[""], sampling), shown=life.given)
    return replace(inference.sampled_modes(record, posteriors, sampling), shown=life.given)


@public("history", "model", "priors")
def fit_modes(
    history: RecordFile, modelling: Modelling, knowledge: Knowledge, how: Reading, sampler: Sampler
) -> "ModeFits":
    """Fit each failure mode, with its own baseline, repair effect and virtual age.

    Given the past, modes are independent, so the likelihood is a product over them. Each is exposed for the whole
    record.

    Parameters
    ----------
    history
        With a column ``mode``.
    model
        One for every mode; or a dict of them by mode, in which ``"*"`` stands for the rest.
    priors, fixed, experts
        As for `fit`. A name such as ``shape`` speaks of every mode, and ``shape[seal]`` of one.
    pooling, correlation, borrow, borrow_weight, sampler, draws, seed
        As for `fit`.

    Returns
    -------
    ModeFits
        Each of its fits is what `fit` gives with ``RepairModel(mode=NAME)``.

    Raises
    ------
    InputError
        If a failure has no mode, or the column looks like free text.

    References
    ----------
    Doyen and Gaudoin (2006), Journal of Applied Probability 43, 825-839.

    Examples
    --------
    >>> import pandas as pd, bayesrel as br
    >>> log = pd.DataFrame({"time": [80, 150, 210, 330, 390], "mode": ["seal", "shaft", "seal", "seal", "shaft"]})
    >>> list(br.fit_modes(log, "minimal", sampler="direct", seed=1).fits)
    ['seal', 'shaft']
    """
    posteriors = inputs.posteriors(history, replace(modelling, modes=True), knowledge, how)
    return inference.sampled_modes(*posteriors, inputs.sampling(sampler))


@public("history", "by", "model", "priors")
def fit_by(
    history: RecordFile,
    by: By,
    modelling: Modelling,
    knowledge: Knowledge,
    how: Reading,
    sampler: Sampler,
    workers: Workers,
    executor: Executor | None = None,
    _deliver: "Callable[[Batch], None] | None" = None,
) -> "Batch":
    """Fit each class of equipment by itself. The results depend on the seed, and not on who computes them.

    Parameters
    ----------
    history, model, priors, fixed, experts, pooling, correlation, borrow, borrow_weight, sampler, draws, seed
        As for `fit`. Default priors follow each class's own record. For wear, give what ``read_wear(..., by=)`` has
        read, and as `model` a dict of the arguments of `fit_wear`, such as ``{"process": "wiener"}``.
    by
        The column that gives each system's class, or ``"system"``.
    workers
        How many local processes; by default, one a core. With 1, the work is done in this process.
    executor, scheduler
        In their place, the address of a Dask cluster; or any `concurrent.futures.Executor`.
    checkpoint
        A file that keeps each result as it comes, so that the same call goes on where a killed one stopped. By
        default it is in the user's cache folder, and is deleted once no class is left unfinished.

    Raises
    ------
    concurrent.futures.BrokenExecutor
        If the executor, its scheduler or all its workers are lost. The checkpoint is kept.

    Examples
    --------
    >>> import bayesrel as br
    >>> record = br.History.from_times({"fan": [9, 30, 42, 77], "pump": [50, 80, 90, 95, 99]}, end=100)
    >>> br.fit_by(record, "system", "minimal", workers=1, seed=1).table["probability_of_wear"].idxmax()
    'pump'
    """
    sampling = inputs.sampling(sampler, "direct")
    kind = history.kind if isinstance(history, Record) else "failures"
    if kind == "wear":
        if knowledge.given.keys() & {"borrow", "borrow_weight"}:
            raise InputError(f"{option('borrow')} is for a record of failures, and this is one of wear. Drop it.")
        prior_set = inputs.prior_set(knowledge, how, "wear")
        model = inputs.wear_model(history, modelling.model or {}, prior_set)
        work = inference.wear_classes(history, by, model, prior_set, sampling)
    else:
        spec = inputs.model_spec(modelling.model, modelling)
        record = inputs.record(history, how, "failures", by, spec.model.columns)
        work = inference.repair_classes(record, by, spec.with_priors(inputs.prior_set(knowledge, how)), sampling)
    return batch_of(work, sampler.seed, workers, executor, _deliver)


def batch_of(
    work: Any, seed: int | None, workers: Workers, executor: Executor | None, deliver: "Callable[[Batch], None] | None"
) -> "Batch":
    """Run a batch. Its checkpoint is kept until `deliver` has put the results in a safe place."""
    with (
        inference.dask_executor(workers.scheduler) if workers.scheduler else nullcontext(executor) as chosen,
        inference.checkpointed_batch(
            work, seed=seed, workers=workers.workers, executor=chosen, checkpoint=workers.checkpoint
        ) as batch,
    ):
        if deliver:
            deliver(batch)
        return batch


@returning_value
@public("history", "model", "priors")
def prior_table(history: RecordFile, modelling: Modelling, knowledge: Knowledge, how: Reading) -> "Presented":
    """Return the priors that `fit` would use with the same arguments, with their 5%, 50% and 95% points.

    Examples
    --------
    >>> import bayesrel as br
    >>> br.prior_table(br.History.from_times([20, 50], end=90), "minimal")["law"].to_dict()
    {'scale': 'lognormal(3.401, 3)', 'shape': 'lognormal(0.4055, 0.7)'}
    """
    return reporting.presented_priors(*inputs.posteriors(history, modelling, knowledge, how))


@public("history", "model", "priors")
def mle(
    history: RecordFile,
    modelling: Modelling,
    life: FirstLife,
    limits: Priors,
    how: Reading,
    level: Level = 0.95,
    required_rate: Annotated[float | None, Flag("RATE", "For a constant rate: test that it is below this.")] = None,
    mission: Annotated[Duration, Flag("T", "For a constant rate: give the reliability over this time.")] = None,
) -> "MaximumLikelihood | ModeResults":
    """Find the global maximum of the likelihood, with profile intervals.

    An interval holds the values at which the log-likelihood, maximised over the other parameters, is within
    ``χ²₁(level) / 2`` of the maximum. With no failures and only the scale free, there is a one-sided bound instead
    (Weibayes): the scale at which a record without failures has the probability ``1 - level``.

    Parameters
    ----------
    history, model, fixed
        As for `fit`. With every parameter held, the result is the log-likelihood there.
    priors
        Only their ranges count, and not the scale's:
        ``{"rho": "uniform(-1,1)"}`` lets the search reach harmful repair.
    level
        The intervals' confidence level.
    required_rate, mission
        For a constant rate: a value to show that it is below, and a time over which to give the reliability.
    b_life, at
        As for `Fit.first_life`. Their rows follow the parameters'.

    Examples
    --------
    >>> import bayesrel as br
    >>> br.mle(br.datasets.load("photocopier"), "ara1").parameters["estimate"].round(2)[["shape", "rho"]].tolist()
    [4.26, 0.95]
    """
    expect(*FOR_A_FIT)
    record, posteriors = inputs.posteriors(history, modelling, limits, how)
    span = inputs.duration("mission", mission, record)
    try:
        return inference.for_each_mode(
            record,
            posteriors,
            lambda each: inference.maximise(each, level, required_rate, span, life.b_life, life.at),
        )
    except InputError as error:
        # A likelihood with no maximum often comes of a file that was read otherwise than was meant.
        error.add_note(reporting.reading_account(record))
        raise
