"""The way in, for every kind of record."""

from collections.abc import Mapping

from bayesrel._errors import InputError, checked_seed, emit
from bayesrel._jit._ahead import FOR_AN_ANALYSIS, expect
from bayesrel._spelling import option
from bayesrel.data._cycles import Cycles
from bayesrel.data._history import History
from bayesrel.data._wear import WearReadings
from bayesrel.decisions.analysis._failures import FailureAnalyst
from bayesrel.decisions.analysis._other_records import analysis_of_cycles, analysis_of_stress, analysis_of_wear
from bayesrel.decisions.analysis._result import Analysis, Record, Wishes
from bayesrel.decisions.maintenance._prices import Amount
from bayesrel.inference._sampling import Sampling
from bayesrel.priors._prior_set import prior_set_from
from bayesrel.priors._read_panel import PanelSource
from bayesrel.processes.repair._model import RepairModel
from bayesrel.processes.repair._specification import ModelSpec
from bayesrel.readers._any_record import READERS, kind_of_record
from bayesrel.readers.record._read import as_history
from bayesrel.readers.tables._open import Format, Source


def analyze(
    record: "Record | Source",
    priors: Mapping[str, object] | None = None,
    *,
    experts: "PanelSource | None" = None,
    horizon: float | None = None,
    failure_cost: Amount | None = None,
    pm_cost: Amount | None = None,
    discount_rate: float | str | None = None,
    pm: str | None = None,
    failure_level: object = None,
    fixed: Mapping[str, float] | None = None,
    pooling: str = "latent",
    correlation: float | None = None,
    borrow: "History | Source | None" = None,
    borrow_weight: float | None = None,
    seed: int | None = None,
) -> Analysis:
    """Say whether it is getting worse, what lies ahead, what to do, and how far that can be trusted.

    It tests for a trend, fits and compares the models of the ``"auto"`` pool, backtests, forecasts and plans.

    Parameters
    ----------
    record
        A file or a DataFrame of failures, lives, counts, cycles, wear or stress; or what any reader made of one.
    priors, experts, fixed, pooling, correlation, borrow, borrow_weight, seed
        As for `fit`.
    horizon
        How far to look ahead. By default, about a quarter of the record's span.
    failure_cost, pm_cost, discount_rate
        As for `optimize`. With both costs, given or on record, it plans PM for a record of failures.
    pm
        The effect of a PM. If the record has none and no prior speaks of it, a PM is taken to be perfect.
    failure_level
        For readings of wear, the level at which a unit fails: a number, or a prior.

    Returns
    -------
    Analysis

    Examples
    --------
    >>> import bayesrel as br
    >>> br.analyze(br.datasets.load("software"), seed=1).answers["probability_worsening"] < 0.01
    True
    """
    prior_set = prior_set_from(priors, fixed, experts, pooling, correlation, borrow, borrow_weight)
    if not isinstance(record, Record):
        record = READERS.get(kind_of_record(record, Format()), as_history)(record)
    wishes = Wishes(horizon, failure_cost, pm_cost, discount_rate, failure_level)
    result = analysis_of(
        record, ModelSpec(RepairModel(pm=pm), prior_set), wishes, Sampling("direct", None, checked_seed(seed))
    )
    emit(warning for warning in result.warnings if warning not in record.warnings)
    return result


def analysis_of(record: Record, spec: ModelSpec, wishes: Wishes, sampling: Sampling) -> Analysis:
    if wishes.failure_level is not None and not isinstance(record, WearReadings):
        raise InputError(f"{option('failure_level')} is for readings of wear, which this record is not. Drop it.")
    if isinstance(record, History):
        expect(*FOR_AN_ANALYSIS)
        return FailureAnalyst(record, spec, wishes, sampling).analysis()
    if spec.prior_set.borrowed or spec.model != RepairModel():
        given = option("borrow") if spec.prior_set.borrowed else "A setting of the model"
        raise InputError(f"{given} is for a record of failures, which this is not ({record}). Drop it.")
    if isinstance(record, Cycles):
        return analysis_of_cycles(record, spec.prior_set, wishes, sampling)
    if isinstance(record, WearReadings):
        return analysis_of_wear(record, spec.prior_set, wishes, sampling)
    return analysis_of_stress(record, spec.prior_set, wishes, sampling)
