"""Advice on repairable systems: forecasts and their backtests, plans of PM, and replacement."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any

from bayesrel import decisions
from bayesrel._errors import InputError
from bayesrel._options import (
    Costs,
    Coverage,
    DiscountRate,
    Duration,
    FailureCost,
    Flag,
    Future,
    JobCosts,
    Knowledge,
    Modelling,
    Outlook,
    PmKind,
    Pricing,
    Reading,
    Renewal,
    Sampler,
    Seed,
    ServiceLife,
    Structure,
    switch,
)
from bayesrel._spelling import option
from bayesrel.api import inputs
from bayesrel.api._arguments import FitOrRecord, RecordFile
from bayesrel.api._public import public

if TYPE_CHECKING:
    from bayesrel import Backtest, Forecast, Plan, Replacement

Models = Annotated[
    str | Sequence[Any] | None,
    Flag(
        "auto|A,B,...", "Average these by evidence. By default auto, the pool, unless a model is named.", "text", True
    ),
]


@public("basis", "model", "priors")
def forecast(
    modelling: Modelling,
    knowledge: Knowledge,
    how: Reading,
    sampler: Sampler,
    outlook: Outlook,
    costs: JobCosts,
    basis: FitOrRecord = None,
    pm_every: Annotated[
        float | str | None, Flag("T|none", "Plan a periodic PM, or none. By default the record's goes on.")
    ] = None,
    policy: Annotated[str | None, Flag("NAME", "Or a policy: periodic, interval or age-limit.")] = None,
    setting: Annotated[Duration, Flag("X", "That policy's setting.")] = None,
    pm_kind: PmKind = None,
    level: Coverage = 0.9,
    future: Future = None,
    renew: Annotated[bool, switch("For lives: replace each unit that fails by a new one.")] = False,
    models: Models = None,
) -> "Forecast":
    """Forecast failures, averaging over the models, their parameters and each system's present virtual age.

    The reliability is ``E[exp(-∫ λ)]`` over the horizon; times and counts come from simulated futures.

    Parameters
    ----------
    basis
        A fit, or the path of a saved one; a dict of fits of one record, to average by their evidence; a record; an
        earlier analysis, forecast or plan, whose fits are used again; or nothing, for a new system.
    horizon, until
        How far to look from the as-of date; without dates, from the end of each system's record. Give a number in the
        record's unit, or words such as ``"10 weeks"``; or the day at whose start to stop.
    every
        ``"month"``, ``"quarter"`` or ``"year"``, for the table `periods`.
    failure_cost, pm_cost
        As for `optimize`. By default, the costs on record.
    parts
        A table of ``part`` and ``lead_time``, for reorder points. It may add ``mode``, ``per_job``, ``per_pm``,
        ``on_hand``, ``on_order`` and ``service_level``.
    models
        A list of models to average by their evidence; or ``"auto"``, the pool that learns from the record. That is
        the default for a record, unless `model`, `baseline`, `fixed`, `drift` or `fleet` is given.
    policy, setting, pm_every
        A PM plan: ``periodic``, ``interval`` or ``age-limit``, as for `optimize`; or ``none``. `pm_every` is short for
        a periodic one. By default each kind of PM that the record shows goes on, at each system's usual spacing.
    pm, pm_kind
        The effect of PM, if the record has none; or which of its kinds the plan is for. The others go on.
    level
        The probability within each interval.
    future
        Values that covariates are to have from now on. By default each system keeps its latest.
    renew
        For a table of lives: replace each unit that fails by a new one. By default each fails at most once.
    model, modes, priors, experts, seed
        These and the other arguments are those of `fit`. Beside a fit, they may speak only of a PM that its record
        lacks.

    Examples
    --------
    >>> import bayesrel as br
    >>> held = {"shape": 2, "scale": 50}
    >>> round(br.forecast(None, "minimal", fixed=held, horizon=100, seed=1).fleet["expected_failures"], 3)
    4.0
    """
    if pm_every is not None and (policy, setting) != (None, None):
        short_for = f"{option('policy', 'periodic')} and {option('setting')}"
        raise InputError(f"{option('pm_every')} is short for {short_for}. Give one or the other.")
    if outlook.horizon is None and outlook.until is None:
        raise InputError(f"Say how far to look, with {option('horizon')} or {option('until')}.")
    grounds, sampling = inputs.grounds(basis, models, modelling, knowledge, how), inputs.sampling(sampler)
    history, asked = grounds.history, inputs.outlook(outlook, grounds.history, how)
    if pm_every is not None and str(pm_every).strip().lower() in ("none", "never", "0", "0.0"):
        policy = "none"
    elif pm_every is not None:
        policy, setting = "periodic", inputs.duration("pm_every", pm_every, history, how)
    parts, period = asked.pop("parts"), inputs.duration("setting", setting, history, how)
    request = decisions.Request(
        level=level, policy=policy, setting=period, pm_kind=pm_kind, future=future, renew=renew, **asked
    )
    request.check(history)
    prices = grounds.prices(costs, pm_kind, needs_pm=False) if costs.given else None
    return decisions.with_parts(
        decisions.forecast_of(grounds.ensemble(sampling, request.planned), request, prices), parts
    )


@public("basis", "model", "priors")
def optimize(
    pricing: Pricing,
    modelling: Modelling,
    knowledge: Knowledge,
    how: Reading,
    sampler: Sampler,
    basis: FitOrRecord = None,
    policy: Annotated[
        str | None,
        Flag("NAME", "periodic, interval, age-limit, adaptive or renewal-approximation. By default the first four."),
    ] = None,
    service_life: ServiceLife = None,
    horizon: Annotated[Duration, Flag("T", "The same as the service life.")] = None,
    pm_kind: PmKind = None,
    future: Future = None,
    models: Models = None,
) -> "Plan":
    """Find the PM setting with the least posterior mean cost rate, ``(failure_cost N + pm_cost M) / time``.

    Parameters
    ----------
    failure_cost, pm_cost
        What each costs. With failure modes, the first may be a dict by mode, in which ``"*"`` stands for the rest.
        One that is uncertain may be an opinion, such as ``"between(5,20)"``. By default, the record's means.
    discount_rate
        Such as ``"8%/year"``; a bare number is continuous, and for each unit of time. The cost rate is then the
        constant one with the same present value.
    failure_duration, pm_duration
        In place of the costs, how long each keeps the system down. The plan then maximises availability.
    policy
        ``periodic``, ``interval``, ``age-limit`` or ``adaptive``; by default all four are ranked, and one of
        the first two, which a fitter can follow, is advised.
        ``renewal-approximation`` sets an interval as if gaps were independent. Several models or failure modes allow
        only the first two. For a table of lives it is ``interval``, which is age replacement.
    service_life, horizon
        Cost the plan over this much more service. By default it is for the long run; or, if the systems may never
        settle, over as long again as the record.
    basis, models, pm, pm_kind, future
        These and the other arguments are those of `forecast`.

    Examples
    --------
    >>> import bayesrel as br
    >>> held = {"shape": 2, "scale": 1000}
    >>> plan = br.optimize(None, "minimal", pm="perfect", fixed=held, policy="periodic", failure_cost=4, pm_cost=1)
    >>> round(plan.setting), round(plan.cost_rate, 6)
    (500, 0.004)
    """
    if None not in (service_life, horizon):
        raise InputError(f"{option('service_life')} and {option('horizon')} mean the same here. Give only one.")
    grounds, planned = inputs.grounds(basis, models, modelling, knowledge, how), decisions.PlannedPm(pm_kind)
    name, span = ("service_life", service_life) if horizon is None else ("horizon", horizon)
    life = inputs.duration(name, span, grounds.history, how)
    prices = grounds.prices(inputs.with_durations(pricing, grounds.history, how), pm_kind)
    ensemble = grounds.ensemble(inputs.sampling(sampler), planned)
    return decisions.plan_of(ensemble.looking_ahead(planned, future), prices, policy, life)


@public("basis", "model", "priors")
def replace(
    renewal: Renewal,
    modelling: Modelling,
    knowledge: Knowledge,
    how: Reading,
    sampler: Sampler,
    basis: FitOrRecord = None,
    failure_cost: FailureCost = None,
    discount_rate: DiscountRate = None,
    service_life: Annotated[Duration, Flag("T", "The greatest age to which a system may be kept.")] = None,
    pm_kind: Annotated[str | None, Flag("KIND", "Which of the record's kinds of PM an overhaul acts as.")] = None,
    models: Models = None,
) -> "Replacement":
    """Decide whether to keep, overhaul or replace each system, now.

    Each is then kept to its best age of replacement, and so is every successor. The record's PM goes on.

    Parameters
    ----------
    replace_cost, overhaul_cost, resale
        The price of a new system; the cost of an overhaul, if that is an option; and what an old system fetches.
    successor
        The new model's intensity of failures, over the fleet's.
    failure_cost, discount_rate
        As for `optimize`. The costs on record differ by system.
    service_life
        The greatest age to which a system may be kept. By default three times the oldest's, unless they plainly wear.
    pm, pm_kind
        What an overhaul does; or which of the record's kinds of PM it acts as.
    basis, models
        These and the other arguments are those of `forecast`.

    Examples
    --------
    >>> import bayesrel as br
    >>> fleet = br.History.from_times({"young": [], "old": [300]}, end={"young": 30, "old": 400})
    >>> found = br.replace(fleet, "minimal", fixed={"shape": 2, "scale": 100}, failure_cost=10, replace_cost=90)
    >>> round(found.economic_life, -1), found.systems["best"].tolist()
    (300.0, ['keep', 'replace'])
    """
    grounds = inputs.grounds(basis, models, modelling, knowledge, how)
    history, life = grounds.history, inputs.duration("service_life", service_life, grounds.history, how)
    prices = grounds.prices(Costs(failure_cost, None, discount_rate), None, needs_pm=False)
    terms = decisions.Terms.of(renewal, prices, life, history)
    planned = decisions.PlannedPm(pm_kind or decisions.overhaul_kind(history)) if terms.overhaul_cost else None
    return decisions.replacement_of(grounds.ensemble(inputs.sampling(sampler), planned).looking_ahead(planned), terms)


@public("history", "priors")
def backtest(
    history: RecordFile,
    structure: Structure,
    knowledge: Knowledge,
    how: Reading,
    horizon: Annotated[Duration, Flag("T", "How far each forecast looks. By default, an eighth of the record.")] = None,
    models: Annotated[str | Sequence[Any], Flag("A,B,...", "The models to try.", names_files=True)] = "auto",
    level: Coverage = 0.9,
    seed: Seed = None,
) -> "Backtest":
    """Cut a record at up to four times in its second half, forecast from each, and compare with what came.

    A forecast's score is the width of its interval on ``log(1 + count)``, plus ``2 / (1 - level)`` times any miss. The
    rival is Crow-AMSAA: the power law at its estimate, with a Poisson interval. Each is made as `forecast` would
    have made it then: for the systems then in service, with the PM that the record showed.

    Parameters
    ----------
    history, priors, fixed, experts, pooling, correlation, borrow, borrow_weight, seed
        As for `fit`. Experts who have seen the record flatter the result.
    models
        ``"auto"``, for the pool; or a list of models.
    horizon
        How far each forecast looks. By default, an eighth of the record's span.
    level
        The probability within each interval.

    Returns
    -------
    Backtest

    Raises
    ------
    InputError
        If no cut has three failures before it.

    References
    ----------
    Gneiting and Raftery (2007), Journal of the American Statistical Association 102, 359-378.

    Examples
    --------
    >>> import bayesrel as br
    >>> br.backtest(br.datasets.load("aircon_7914"), models=["minimal"], horizon=700, seed=1).trials
    1
    """
    record, prior_set = (
        inputs.history(history, how, inputs.columns_of(structure, models)),
        inputs.prior_set(knowledge, how),
    )
    specs = {}
    for name, model in inputs.named_models(models).items():
        name, model = (decisions.AUTO, None) if decisions.is_auto(name) else (name, model)
        known = inputs.for_pool(prior_set, knowledge) if name == decisions.AUTO else prior_set
        specs[name] = inputs.model_spec(model, structure).with_priors(known)
    span = inputs.duration("horizon", horizon, record)
    return decisions.backtest_of(record, specs, span, level, inputs.sampling(Sampler("direct", seed=seed)))
