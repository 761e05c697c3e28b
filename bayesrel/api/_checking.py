"""Comparing and testing models of failures, and simulating from them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

from bayesrel import assessment, inference, processes, reporting
from bayesrel._errors import InputError, checked_seed, whole_number
from bayesrel._options import (
    Argument,
    Duration,
    Flag,
    Knowledge,
    Level,
    Modelling,
    Opinions,
    OptionGroup,
    Priors,
    Reading,
    Sampler,
    Seed,
    Structure,
    switch,
)
from bayesrel._spelling import option
from bayesrel.api import inputs
from bayesrel.api._arguments import RecordFile
from bayesrel.api._public import public, returning_value

if TYPE_CHECKING:
    from bayesrel import Comparison, GoodnessOfFit, PriorPredictive, Trend
    from bayesrel.inference import ModeResults
    from bayesrel.reporting import Presented

_MODELS = Flag(
    "A,B,...",
    "Repair effects and model files. By default minimal, perfect, ara1, ara-inf and brown-proschan; for lives and "
    "counts, several baselines. Here --baseline and --start take lists too, and every combination is fitted.",
    names_files=True,
)


@public("fits")
def compare(
    fits: RecordFile,
    structure: Structure,
    knowledge: Knowledge,
    how: Reading,
    sampler: Sampler,
    models: Annotated[str | Sequence[Any] | None, _MODELS] = None,
    each_expert: Annotated[bool, switch("Fit each expert alone, and no expert, in place of the pool.")] = False,
) -> "Comparison | ModeResults":
    """Rank models of one record by their evidence ``∫ L(θ) π(θ) dθ``: how well each predicted the record.

    Beside it stand the deviance information criterion (DIC), leave-one-out cross-validation (LOO) and p-values.
    An improper prior is allowed only if every model has it.

    Parameters
    ----------
    fits
        Fits by name, which may differ in model, start, priors or experts: ``compare(fit.expert_fits)`` ranks a panel.
        Or a record, to which to fit the `models`, with the other arguments of `fit`.
    models
        A list of models. `baseline` and `start` may be lists too, and every combination is fitted.
    each_expert
        Fit each expert alone, and no expert, in place of their pool.

    Examples
    --------
    >>> import bayesrel as br
    >>> br.compare(br.datasets.load("photocopier"), models="minimal,ara1", seed=1).table.index[0]
    'ara1'
    """
    if isinstance(fits, Mapping | Sequence | inference.Fit) and not isinstance(fits, str):
        for group in (structure, knowledge, how, sampler):
            inputs.refuse_settled("the fits have settled this", "the record", group)
        return assessment.compared(fits)
    history = inputs.history(fits, how, inputs.columns_of(structure, models))
    candidates = inputs.candidates(models, structure, history)
    if each_expert and knowledge.experts is None:
        raise InputError(f"{option('each_expert')} needs a panel. Give one with {option('experts')}.")
    if len(candidates) < 2 and not each_expert:
        raise InputError(f"There is only one model to compare. List more, as in {option('models', 'ara1,ara-inf')}.")
    given = history, candidates, inputs.prior_set(knowledge, how), each_expert, inputs.sampling(sampler)
    if structure.modes:
        return inference.ModeResults(assessment.fit_candidates_by_mode(*given), history)
    return assessment.fit_candidates(*given)


@public("history")
def trend(
    history: RecordFile,
    how: Reading,
    at: Annotated[Any, Flag("AGE", "Give the mean number of failures a system by this age.", "texts")] = (),
    split: Annotated[
        float | None, Flag("T", "The age between the F test's periods. By default, the middle failure's.")
    ] = None,
    level: Level = 0.95,
) -> "Trend":
    """Test whether failures are coming faster or slower, pooling over systems.

    For ``n`` failures up to the time ``T``, Laplace's ``U = sqrt(12/n) (Σ t/T - n/2)`` is standard normal under
    a constant rate, and ``-2 Σ log(t/T)`` is chi-square on ``2n``. Lewis-Robinson divides ``U`` by the gaps'
    coefficient of variation, so that it holds for any renewal process.

    With late starts or gaps, ``U`` sets the sum of the ages against its mean and variance on each system's windows,
    and ``t/T`` is the share of that system's watched time.

    Parameters
    ----------
    history
        A `History`, or what `read` reads.
    at
        Ages at which to give the mean cumulative function.
    split
        The age between the F test's two periods. By default, that of the middle failure.
    level
        The level of the mean cumulative function's band.

    Examples
    --------
    >>> import bayesrel as br
    >>> found = br.trend(br.History.from_times([18, 30, 82, 113, 121, 126], end=129))
    >>> round(float(found.tests.at["laplace", "statistic"]), 3)
    1.129
    """
    return assessment.trend_of(inputs.history(history, how), at, split, level)


@public("history", "model", "priors")
def gof(
    history: RecordFile,
    modelling: Modelling,
    limits: Priors,
    how: Reading,
    replicates: Annotated[int, Flag("N", "How many records to simulate and refit.")] = 1000,
    seed: Seed = None,
) -> "GoodnessOfFit | ModeResults":
    """Test a model's goodness of fit. A small p-value shows misfit, but on a short record passing is weak support.

    Under the model, the intensity accumulated between actions is standard exponential.
    P-values come from `replicates` records simulated at the estimate, each refitted. The other arguments are
    those of `mle`.

    Examples
    --------
    >>> import bayesrel as br
    >>> br.gof(br.datasets.load("software"), br.RepairModel(baseline="exponential"), seed=1).p_overall < 0.01
    True
    """
    record, posteriors = inputs.posteriors(history, modelling, limits, how)
    chosen = checked_seed(seed)
    return inference.for_each_mode(record, posteriors, lambda each: assessment.bootstrap(each, replicates, chosen))


@dataclass(frozen=True)
class Watching(OptionGroup):
    """Which systems to simulate, and for how long."""

    like: Annotated[Any, Argument("[FILE]", "A record whose systems, PM times and ends to keep.")] = None
    systems: Annotated[int | None, Flag("N", "How many systems; one by default.")] = None
    horizon: Annotated[Duration, Flag("T", "Stop each system at this age.")] = None
    failures: Annotated[int | None, Flag("N", "Stop each system at this many failures.")] = None
    pm_every: Annotated[Any, Flag("[KIND=]T", "The period of PM, or of one kind.", "periods")] = None


@returning_value
@public("model", "priors")
def simulate(
    watching: Watching, modelling: Modelling, opinions: Opinions, how: Reading, seed: Seed = None
) -> "Presented":
    """Simulate a history. From virtual age ``V`` the next gap is ``H⁻¹(H(V) + E) - V``, with ``E`` exponential.

    Parameters
    ----------
    model, priors, fixed, experts, pooling, correlation, seed
        As for `fit`. Parameters that are not held are drawn once from their priors.
    like
        A history whose systems, PM times and ways of ending to keep, in place of the four below. A table of lives or
        counts gives another such table.
    systems
        How many systems; one by default.
    horizon, failures
        Stop each system at this age, or at this many failures, whichever comes first.
    pm_every
        The period of preventive maintenance, or a dict of periods by kind.

    Examples
    --------
    >>> import bayesrel as br
    >>> br.simulate("ara1", fixed={"scale": 100, "shape": 2, "rho": 0.5}, systems=3, failures=4, seed=1).failures
    12
    """
    likelihood, design, prior_set = _to_simulate(watching, modelling, opinions, how)
    history, drawn = processes.simulate_from_prior(likelihood, design, prior_set, chosen := checked_seed(seed))
    return reporting.Presented(reporting.simulation_page(history, drawn, likelihood, chosen), history)


@public("model", "priors")
def prior_predictive(
    watching: Watching,
    modelling: Modelling,
    opinions: Opinions,
    how: Reading,
    draws: Annotated[int, Flag("N", "How many records --prior-predictive draws.")] = 1000,
    seed: Seed = None,
) -> "PriorPredictive":
    """Draw parameters from the prior and a record from each draw, so that experts see what they have implied.

    Takes the arguments of `simulate`. With a panel, it does so for the pool and for each expert.

    Examples
    --------
    >>> import bayesrel as br
    >>> found = br.prior_predictive("minimal", {"mttf": "between(40,60)"}, fixed={"shape": 1}, horizon=500, seed=1)
    >>> int(found.draws["failures"].median())
    10
    """
    count = whole_number(option("draws"), draws, 1)
    return processes.predict_from_prior(*_to_simulate(watching, modelling, opinions, how), count, checked_seed(seed))


def _to_simulate(watching: Watching, modelling: Modelling, opinions: Opinions, how: Reading) -> tuple[Any, Any, Any]:
    """Return the likelihood, the design and the priors."""
    spec = inputs.model_spec(modelling.model, modelling)
    spec = spec.of_one(f"Simulate one mode at a time, with {option('mode', 'NAME')}.")
    prior_set = spec.under(inputs.prior_set(opinions, how))
    like = None if watching.like is None else inputs.history(watching.like, how, spec.model.columns)
    horizon = inputs.duration("horizon", watching.horizon, like, how)
    design = processes.design_from(like, watching.systems, horizon, watching.failures, watching.pm_every)
    return design.likelihood(spec.model), design, prior_set
