"""The whole analysis of a record, or of each class of equipment in it."""

from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Annotated, Any

from bayesrel import decisions, inference
from bayesrel._errors import InputError
from bayesrel._jit._ahead import FOR_AN_ANALYSIS, expect
from bayesrel._options import (
    Argument,
    Costs,
    Duration,
    FailureLevel,
    Flag,
    Knowledge,
    Modelling,
    Outlook,
    Reading,
    Renewal,
    Review,
    Sampler,
    Seed,
    ServiceLife,
    Workers,
)
from bayesrel._spelling import option
from bayesrel.api import inputs
from bayesrel.api._fitting import By, batch_of
from bayesrel.api._public import public

if TYPE_CHECKING:
    from bayesrel import Analysis, Batch

Horizon = Annotated[Duration, Flag("T", "How far to look ahead. By default, a quarter of the record.")]
AnyRecord = Annotated[Any, Argument("FILE", "Failures, lives, counts, cycles, wear or stress; or a saved fit.")]


@public("record", "priors")
def analyze(
    record: AnyRecord,
    costs: Costs,
    outlook: Outlook,
    renewal: Renewal,
    review: Review,
    modelling: Modelling,
    knowledge: Knowledge,
    how: Reading,
    service_life: ServiceLife = None,
    failure_level: FailureLevel = None,
    seed: Seed = None,
) -> "Analysis":
    """Say whether it is getting worse, what lies ahead, what to do, and how far that can be trusted.

    It tests for a trend, weighs the models of the ``"auto"`` pool, and from that one belief forecasts and plans.

    Parameters
    ----------
    record
        What `read` reads, with any of its options, or its result. Or a fit of failures, or a dict of them. Or an
        earlier analysis, to ask it again with other costs or another horizon: nothing is fitted again.
    horizon, until, every, parts
        As for `forecast`. By default it looks about a quarter of the record's span ahead, which does not move the plan.
    replace_cost, overhaul_cost, resale, successor
        As for `replace`, whose decisions then join the work list.
    since
        A date. The analysis as it stood then is set beside what has come.
    changes
        The date of a modification, or a list of them. ``"2020-03-01:P1,P2"`` keeps one to those systems or modes.
    failure_cost, pm_cost, discount_rate, service_life
        As for `optimize`. With both costs, given or on record, it plans PM for a record of failures.
    pm
        The effect of a PM. If the record has none and no prior speaks of it, the plan averages over all that it
        might be.
    failure_level
        For readings of wear, the level at which a unit fails: a number, or a prior.
    model, modes, priors, experts, seed
        These and the other arguments are those of `fit`. To name a model is to go without the pool, as for `forecast`.

    Examples
    --------
    >>> import bayesrel as br
    >>> br.analyze(br.datasets.load("software"), seed=1).answers["probability_worsening"] < 0.01
    True
    """
    expect(*FOR_AN_ANALYSIS)
    sampling = inputs.sampling(Sampler("direct", seed=seed))
    source: Any = record if isinstance(record, decisions.Analysis) else inputs.opened(record, how)
    is_fitted = isinstance(source, inference.Fit | inference.ModeFits | Mapping)
    if not (is_fitted or isinstance(source, decisions.Analysis)):
        source = inputs.record(source, how, covariates=inputs.columns_of(modelling, [modelling.model]))
    first = next(iter(source.values()), None) if isinstance(source, Mapping) else source
    read = source.data if isinstance(source, decisions.Analysis) else getattr(first, "history", first)
    if (kind := getattr(source, "kind", "failures")) != "failures":
        planning = [*outlook.given.keys() - {"horizon"}, *renewal.given, *review.given]
        for name in [
            *modelling.given,
            *knowledge.given.keys() & {"borrow"},
            *(["service_life"] if service_life else []),
            *planning,
        ]:
            raise InputError(f"{option(name)} is for a record of failures, which this is not ({source}). Drop it.")
    question = decisions.Question(
        costs=costs,
        failure_level=failure_level,
        service_life=inputs.duration("service_life", service_life, read),
        renewal=renewal,
        **inputs.outlook(outlook, read, how),
        **inputs.review(review, read, how),
    )
    if isinstance(source, decisions.Analysis):
        for group in (modelling, knowledge, how):
            inputs.refuse_settled("the analysis has settled this", "the record", group)
        return decisions.analysis_again(source, question)
    if kind != "failures":
        return decisions.analysis_of_other(source, inputs.prior_set(knowledge, how, kind), question, sampling)
    grounds = inputs.grounds(source, None, modelling, knowledge, how, is_read=not is_fitted)
    pool = decisions.AUTO if grounds.models else None
    return decisions.analysis_of_failures(grounds.basis, grounds.spec, pool, question, sampling)


@public("record", "by", "priors")
def analyze_by(
    record: AnyRecord,
    by: By,
    costs: Costs,
    modelling: Modelling,
    knowledge: Knowledge,
    how: Reading,
    workers: Workers,
    horizon: Horizon = None,
    service_life: ServiceLife = None,
    seed: Seed = None,
    executor: Executor | None = None,
    _deliver: "Callable[[Batch], None] | None" = None,
) -> "Batch":
    """Analyse each class of equipment in a record of failures by itself, all over the same horizon.

    Parameters
    ----------
    record, horizon, failure_cost, pm_cost, seed
        These and the other arguments are those of `analyze`.
    by, workers, executor, scheduler, checkpoint
        As for `fit_by`.

    Examples
    --------
    >>> import bayesrel as br
    >>> record = br.History.from_times({"fan": [9, 30], "pump": [50, 80, 90, 95, 99]}, end=100)
    >>> br.analyze_by(record, "system", workers=1, seed=1).table["expected_failures"].idxmax()
    'pump'
    """
    history = inputs.record(record, how, "failures", by, inputs.columns_of(modelling, [modelling.model]))
    grounds = inputs.grounds(history, None, modelling, knowledge, how, is_read=True)
    life, sampling = inputs.duration("service_life", service_life, history), Sampler("direct", seed=seed)
    question = decisions.Question(costs=costs, service_life=life, **inputs.outlook(Outlook(horizon), history, how))
    pool = decisions.AUTO if grounds.models else None
    work = decisions.classes_to_analyse(history, by, grounds.spec, pool, question, inputs.sampling(sampling))
    return batch_of(work, seed, workers, executor, _deliver)
