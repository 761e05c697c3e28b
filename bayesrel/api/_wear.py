"""Wear, stress and shocks, and the inspections that they call for."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated, Any

from bayesrel import assessment, decisions, inference, processes
from bayesrel._errors import checked_seed
from bayesrel._options import (
    Argument,
    DataReading,
    FailureLevel,
    Flag,
    Opinions,
    OptionGroup,
    Sampler,
    Seed,
    Workers,
    switch,
)
from bayesrel.api import inputs
from bayesrel.api._arguments import WearFile
from bayesrel.api._fitting import By, batch_of
from bayesrel.api._public import public
from bayesrel.api._reading import read_case

if TYPE_CHECKING:
    from bayesrel import Batch, Comparison, Fit, WearLife, WearPolicy

CaseFile = Annotated[Any, Argument("CASE.toml", "The wear, its stress, the costs and a policy.")]
SavedFits = Annotated[
    Any, Flag("FILE.nc", "Take the wear, the stress or the shocks from a saved fit. Repeatable.", "texts", True)
]
_NOISE = "Each reading after a unit's first has an error."


@dataclass(frozen=True)
class Units(OptionGroup):
    """What holds under any process of wear."""

    failure_level: FailureLevel = None
    fleet: Annotated[bool, switch("Let each unit wear at its own speed.")] = False
    falling: Annotated[
        bool | None, switch("The reading falls with wear. By default, if the failure level is below it.")
    ] = None
    stress: Annotated[bool | None, switch("Fit a stress effect. By default, if such a column varies.")] = None


@dataclass(frozen=True)
class WearSettings(Units):
    """One model of wear."""

    process: Annotated[str, Flag("gamma|wiener", "Gamma wear only grows; Wiener wear can go back.")] = "gamma"
    curve: Annotated[
        str | None,
        Flag(
            "linear|power|paris",
            "The speed is steady, or follows the age, or the reading, as a crack's does. By default linear. If the "
            "readings plainly speed up: paris, or power for ones that fall, with --fleet.",
        ),
    ] = None
    noise: Annotated[bool, switch(_NOISE)] = False
    resolution: Annotated[
        float | None, Flag("X", "For gamma wear without noise: the step to which the gauge rounds.")
    ] = None


@public("readings", "priors")
def fit_wear(
    readings: WearFile,
    settings: WearSettings,
    opinions: Opinions,
    how: DataReading,
    sampler: Sampler,
    future_stress: Annotated[
        float | None, Flag("SHARE", "The stressed share of the time to come. By default, as so far.")
    ] = None,
) -> "Fit":
    """Fit a process of wear to readings, for each unit's remaining life.

    Parameters
    ----------
    readings
        What `read_wear` reads, or its result.
    failure_level
        The reading at which a unit fails, for the remaining life: a number, or a prior such as ``"between(9,11)"``.
    process
        Under ``"gamma"``, the wear over a time ``h`` has the shape ``wear_shape h`` and the rate ``wear_rate``. Under
        ``"wiener"`` it is normal, with the mean ``wear_speed h`` and the variance ``wear_sd² h``, and can go back.
    curve
        ``"linear"``; or ``"power"``, under which ``h`` is the change in the unit's age raised to ``wear_power``; or
        ``"paris"``, under which the speed goes as the reading raised to ``paris_exponent``, as a crack's does.
        By default it is linear. If the readings plainly speed up it is Paris, or a power for ones that fall, and
        `fleet` is then on for several units.
    noise
        Each reading after a unit's first has a normal error, with the spread ``noise_sd``.
    falling
        The reading falls as the unit wears. By default, if the failure level lies below every first reading.
    resolution
        For gamma wear without noise: the step to which the gauge rounds.
    stress
        Whether time under stress counts ``exp(stress_effect)`` times. By default, if such a column varies.
    fleet
        Give each unit its own log-normal multiplier on ``wear_rate`` or ``wear_speed``, with the spread ``fleet_sd``.
    priors, fixed, experts, pooling, correlation, sampler, draws, seed
        As for `fit`.

    References
    ----------
    van Noortwijk (2009), Reliability Engineering and System Safety 94, 2-21. Whitmore (1995), Lifetime Data Analysis 1,
    307-319.

    Examples
    --------
    >>> import pandas as pd, bayesrel as br
    >>> readings = pd.DataFrame({"time": range(8), "value": [0, 1.1, 1.9, 3.2, 4.0, 4.8, 6.1, 7.0]})
    >>> life = br.fit_wear(readings, failure_level=10, sampler="direct", seed=1).remaining_life()
    >>> round(float(life["median"].iloc[0]))
    3
    """
    record, prior_set = inputs.record(readings, how, "wear"), inputs.prior_set(opinions, how, "wear")
    likelihood = processes.WearLikelihood(record, inputs.wear_model(record, vars(settings), prior_set))
    result = inference.sampled_fit(likelihood.posterior(prior_set), inputs.sampling(sampler))
    return replace(result, shown={"stress": future_stress})


@public("readings", "by")
def fit_wear_by(
    readings: WearFile,
    by: By,
    settings: WearSettings,
    opinions: Opinions,
    how: DataReading,
    sampler: Sampler,
    workers: Workers,
    _deliver: "Callable[[Batch], None] | None" = None,
) -> "Batch":
    """Do as `fit_by` does for wear, with the model's settings as options of their own."""
    record, prior_set = inputs.record(readings, how, "wear", by), inputs.prior_set(opinions, how, "wear")
    model = inputs.wear_model(record, vars(settings), prior_set)
    work = inference.wear_classes(record, by, model, prior_set, inputs.sampling(sampler, "direct"))
    return batch_of(work, sampler.seed, workers, None, _deliver)


@public("readings", "priors")
def compare_wear(
    readings: WearFile,
    units: Units,
    opinions: Opinions,
    how: DataReading,
    sampler: Sampler,
    process: Annotated[str, Flag("A,B", "The processes to try.")] = "gamma,wiener",
    curve: Annotated[str, Flag("A,B", "The curves to try.")] = "linear,power,paris",
    noise: Annotated[bool | None, switch(f"{_NOISE} By default, try both.")] = None,
) -> "Comparison":
    """Rank models of wear by their evidence: each process and curve, with and without noise.

    The arguments are those of `fit_wear`, but `process` and `curve` list several, parted by commas.
    """
    record = inputs.record(readings, how, "wear")
    models = assessment.wear_candidates(record, process.split(","), curve.split(","), noise, **vars(units))
    prior_set = inputs.prior_set(opinions, how, "wear")
    return assessment.compared_wear(record, models, prior_set, inputs.sampling(sampler, "direct"))


@public("log", "priors")
def fit_stress(
    log: Annotated[Any, Argument("FILE", "A table of state, duration; or time, state; or start, end, state.")],
    opinions: Opinions,
    how: DataReading,
    sampler: Sampler,
) -> "Fit":
    """Fit ``leave_calm_rate`` and ``leave_stressed_rate``, and so the long-run ``stressed_share``, to a log of spells.

    Parameters
    ----------
    log
        What `read_stress` reads, or its result.
    priors, fixed, experts, pooling, correlation, sampler, draws, seed
        As for `fit`.

    Examples
    --------
    >>> import bayesrel as br
    >>> fit = br.fit_stress(br.datasets.path("stress_log"), sampler="direct", seed=1)
    >>> round(float(fit.summary().loc["stressed_share", "median"]), 1)
    0.3
    """
    likelihood = processes.StressLikelihood(inputs.record(log, how, "stress"), processes.StressModel())
    posterior = likelihood.posterior(inputs.prior_set(opinions, how, "stress"))
    return inference.sampled_fit(posterior, inputs.sampling(sampler))


@public("record", "priors")
def fit_shocks(
    record: Annotated[Any, Argument("FILE", "A table of system, time, value, event, and optionally stress.")],
    opinions: Opinions,
    how: DataReading,
    sampler: Sampler,
    service_every: Annotated[float | None, Flag("T", "Each unit was serviced at every multiple of this age.")] = None,
    step_length: Annotated[
        float | None, Flag("T", "The step of time, or 0 for none. By default, the longest that divides all the times.")
    ] = None,
    stress: Annotated[bool | None, switch("Fit stressed_survival. By default, if there is any stress.")] = None,
) -> "Fit":
    """Fit the hazard of a shock, ``wear_sensitivity * wear + age_sensitivity * service_age``, per unit of time.

    Parameters
    ----------
    record
        What `read_shocks` reads, or its result.
    service_every
        Each unit was serviced at every multiple of this age, as well as on any ``service`` rows.
    step_length
        Time goes in steps, as in a case: each has the hazard of its end, and a shock comes within the step that ends
        at its time. By default, the longest step that divides all the times. Zero is continuous time.
    stress
        Whether a unit of time under stress multiplies the chance of survival by ``stressed_survival``. By default,
        if the record has any stress.
    priors, fixed, experts, pooling, correlation, sampler, draws, seed
        As for `fit`.

    Examples
    --------
    >>> import bayesrel as br
    >>> list(br.fit_shocks(br.datasets.path("seal_shocks"), sampler="direct", seed=1).draws)
    ['wear_sensitivity', 'age_sensitivity', 'stressed_survival']
    """
    shocks = inputs.record(record, how, "shocks")
    likelihood = processes.ShockLikelihood(shocks, processes.ShockModel.of(shocks, step_length, service_every, stress))
    posterior = likelihood.posterior(inputs.prior_set(opinions, how, "shocks"))
    return inference.sampled_fit(posterior, inputs.sampling(sampler))


@public("case", "fit")
def wear_life(
    case: CaseFile,
    fit: SavedFits = None,
    wear: Annotated[float, Flag("X", "The unit's wear now, counted from new.")] = 0.0,
    age: Annotated[float, Flag("T", "Its age: in discrete time, in steps.")] = 0,
    stressed: Annotated[
        int | None, Flag("N", "Its stressed steps so far; in continuous time, its state: 0 or 1.")
    ] = None,
    times: Annotated[Sequence[float] | None, Flag("T", "A time at which to give the reliability.", "floats")] = None,
    seed: Seed = None,
) -> "WearLife":
    """Simulate the reliability ``P(T > t)`` and the mean life of a working unit, with minor service if the case has it.

    Parameters
    ----------
    case, fit
        As for `wear_policy`.
    wear
        The unit's true wear now, counted from new. The mean life is then its mean residual life.
    age
        Its age: in discrete time, in steps. Under a power curve, a worn unit is by default as old as is usual.
    stressed
        In discrete time, how many of its steps were stressed. In continuous time, its state now, 0 or 1; by default
        that is not known.
    times
        At which to give the reliability.

    Examples
    --------
    >>> import bayesrel as br
    >>> round(br.wear_life({"wear": {"shape": 0.1, "rate": 7, "failure_level": 2}}, seed=1).mean_life)
    145
    """
    return decisions.life_of_wear(read_case(case), _fits(fit), wear, age, stressed, times, checked_seed(seed))


@public("case", "fit")
def wear_policy(
    case: CaseFile,
    fit: SavedFits = None,
    policy: Annotated[str | None, Flag("NAME", "In place of the case's own policy.")] = None,
    optimize: Annotated[bool, switch("Search for the best settings.")] = False,
    rank: Annotated[bool, switch("Optimise and rank every policy that applies.")] = False,
    hold: Annotated[Sequence[str], Flag("KEY", "A setting of the case that a search must keep.", "texts")] = (),
    sensitivity: Annotated[bool, switch("Optimise, and find the cost of having tuned on the wrong wear.")] = False,
    sweep: Annotated[
        Any, Flag("KEY=LOW:HIGH", "Optimise again along a range of one cost or parameter: downtime=10:100.", "once")
    ] = None,
    cycles: Annotated[int | None, Flag("N", "How many to simulate; by default up to a million.")] = None,
    seed: Seed = None,
) -> "WearPolicy":
    """Simulate a policy's long-run cost rate: total cost over total time, downtime included.

    Parameters
    ----------
    case
        What `read_case` reads, or its result.
    fit
        A result of `fit_wear`, `fit_stress` or `fit_shocks`, or a list with at most one of each, to take those
        parameters from. The cost is then a posterior mean.
    policy
        In place of the case's own.
    optimize
        Search for the best settings.
    rank
        Optimise every policy that applies, as for a case that names none.
    hold
        Keys of the case's ``[policy]`` table that a search must keep.
    sensitivity
        Optimise, and find what it costs to have tuned on parameters that are 10% off, or on the wrong stress effect.
    sweep
        Optimise, and again along a range of one cost or parameter: ``{"costs.downtime": (10, 100)}``, or
        ``"downtime=10:100"``. A third number is the count of points, which is 7 by default.
    cycles
        How many to simulate for the figures that are shown.

    Examples
    --------
    >>> import bayesrel as br
    >>> costs = {"corrective": 100, "preventive": 30, "inspection": 5, "downtime": 25}
    >>> policy = {"name": "static", "inspect_every": 40, "replace_above": 1.1}
    >>> case = {"wear": {"shape": 0.1, "rate": 7, "failure_level": 2}, "costs": costs, "policy": policy}
    >>> round(br.wear_policy(case, cycles=200_000, seed=1).cost_rate, 2)
    0.55
    """
    search = decisions.Search(policy, optimize, rank, [hold] if isinstance(hold, str) else hold, sensitivity, sweep)
    return decisions.policy_for_wear(read_case(case), _fits(fit), search, cycles, checked_seed(seed))


def _fits(given: Any) -> Any:
    listed = given if isinstance(given, list | tuple) else [] if given is None else [given]
    return decisions.Fits.of([inputs.opened(each) for each in listed])
