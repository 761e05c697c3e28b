"""What the priors are, and what they imply, before anything is fitted."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayesrel._display import Result
from bayesrel._errors import checked_seed, emit, whole_number
from bayesrel._progress import progress
from bayesrel._spelling import option
from bayesrel.data._history import History
from bayesrel.priors._prior_set import PriorSet
from bayesrel.priors._read_panel import PanelSource
from bayesrel.processes._prior_table import LEVELS, prior_frame
from bayesrel.processes.repair._likelihood import RepairLikelihood
from bayesrel.processes.repair._simulation import Design, PmPeriods, design_from, drawn_theta
from bayesrel.processes.repair._span_simulation import simulated_record
from bayesrel.processes.repair._specification import ModelSource, model_and_priors
from bayesrel.processes.repair.kernels._layout import COUNTED, EVENTS, LIVES, REPAIR, failures_by_interval
from bayesrel.processes.repair.kernels._simulate import AS_PLANNED, EXPLODED, StoppingRules, simulate_record
from bayesrel.readers.record._read import as_history
from bayesrel.readers.tables._open import Source

_MOST_FAILURES = 1000  # a system, in one draw


def prior_table(
    history: "History | Source",
    model: ModelSource = None,
    priors: Mapping[str, object] | None = None,
    *,
    fixed: Mapping[str, float] | None = None,
    experts: "PanelSource | None" = None,
    pooling: str = "latent",
    correlation: float | None = None,
) -> pd.DataFrame:
    """The priors that `fit` would use with the same arguments, with their 5%, 50% and 95% points.

    Examples
    --------
    >>> prior_table(History.from_times([20, 50], end=90), "minimal")["law"].to_dict()
    {'scale': 'lognormal(3.401, 3)', 'shape': 'lognormal(0.4055, 0.7)'}
    """
    model, prior_set = model_and_priors(model, priors, fixed, experts, pooling, correlation)
    posterior = RepairLikelihood(as_history(history, model.columns), model).posterior(prior_set)
    emit(posterior.prior_warnings)
    return prior_frame(posterior)


@dataclass(frozen=True, eq=False, repr=False)
class PriorPredictive(Result):
    """Records drawn from the prior. `prior_predictive` makes one.

    Attributes
    ----------
    draws : DataFrame
        A row a record: the ``source`` of its prior, its parameters, the time to the first system's
        ``first_failure`` if it has no PM, and all systems' ``failures`` over the whole ``exposure``.
    seed : int
        The seed that gives these draws again.
    """

    draws: pd.DataFrame
    seed: int
    likelihood: RepairLikelihood

    def summary(self) -> pd.DataFrame:
        """The 5%, 50% and 95% points of each outcome, under each source."""
        outcomes = self.draws.melt("source", ["first_failure", "failures", "exposure"], var_name="outcome")
        grouped = outcomes.groupby(["outcome", "source"], sort=False)["value"]
        return pd.DataFrame({name: grouped.quantile(level, "nearest") for name, level in LEVELS.items()})

    def _parts(self) -> tuple[str, pd.DataFrame, list[str]]:
        notes = ["Low and high are the 5% and 95% points."]
        if (capped := self.draws["capped"].mean()) > 0:
            notes.append(
                f"In {capped:.1%} of the records a system passed {_MOST_FAILURES:,} failures, and was stopped."
            )
        return "What the priors imply", self.summary(), notes


def prior_predictive(
    model: ModelSource = None,
    priors: Mapping[str, object] | None = None,
    *,
    fixed: Mapping[str, float] | None = None,
    experts: "PanelSource | None" = None,
    pooling: str = "latent",
    correlation: float | None = None,
    like: "History | Source | None" = None,
    systems: int | None = None,
    horizon: float | None = None,
    failures: int | None = None,
    pm_every: PmPeriods = None,
    draws: int = 1000,
    seed: int | None = None,
) -> PriorPredictive:
    """Draw parameters from the prior and a record from each draw, so that experts see what they have implied.

    Takes the arguments of `simulate`. With a panel, it does so for the pool and for each expert.

    Examples
    --------
    >>> found = prior_predictive("minimal", {"mttf": "between(40,60)"}, fixed={"shape": 1}, horizon=500, seed=1)
    >>> int(found.draws["failures"].median())
    10
    """
    model, prior_set = model_and_priors(model, priors, fixed, experts, pooling, correlation)
    design = design_from(like, systems, horizon, failures, pm_every)
    likelihood = design.likelihood(model)
    emit(likelihood.warnings)
    return predict_from_prior(
        likelihood, design, prior_set, whole_number(option("draws"), draws, 1), checked_seed(seed)
    )


def predict_from_prior(
    likelihood: RepairLikelihood, design: Design, prior_set: PriorSet, draws: int, seed: int
) -> PriorPredictive:
    experts, rng = prior_set.panel.experts, np.random.default_rng(seed)
    sources = {"pooled" if len(experts) > 1 else "prior": prior_set}
    for expert in experts if len(experts) > 1 else ():
        # The pool fills in what an expert left out, since there may be no record to take defaults from.
        own = prior_set.of_expert(expert).panel.statements
        others = prior_set.without({said.quantity for said in own}).panel.statements
        sources[f"expert {expert}"] = replace(prior_set, panel=replace(prior_set.panel, statements=own + others))
    plan = design.plan_for(likelihood)
    plan = plan._replace(most_failures=np.maximum(plan.failures, _MOST_FAILURES))
    rules, record = likelihood.rules, likelihood.record
    without_pm = record._replace(
        actions=np.minimum(record.actions, REPAIR), windows=record.windows[:1], first_window=np.arange(2)
    )
    until_failure = StoppingRules(np.ones(1, dtype=np.int64), np.ones(1, dtype=bool), plan.most_failures[:1])
    frames = []
    emit(likelihood.posterior(prior_set).prior_warnings)
    with progress("Drawing from the prior", draws * len(sources)) as advance:
        for source, own_priors in sources.items():
            posterior = likelihood.posterior(own_priors)
            thetas, rows = drawn_theta(posterior, draws, rng), []
            for theta in thetas:
                log_multipliers = likelihood.new_log_multipliers(theta, rng)
                if record.layout == EVENTS:
                    drawn, outcome = simulate_record(rules, record, plan, theta, log_multipliers, rng)
                else:
                    drawn, outcome = simulated_record(likelihood, theta, rng), AS_PLANNED
                first = simulate_record(rules, without_pm, until_failure, theta, log_multipliers, rng)[0]
                wait = first.lengths[0] if first.actions[0] == REPAIR else np.inf
                exposure = drawn.lengths @ drawn.spans[:, COUNTED] if drawn.layout == LIVES else drawn.lengths.sum()
                rows.append((wait, int(failures_by_interval(drawn).sum()), exposure, outcome == EXPLODED))
                advance()
            outcomes = pd.DataFrame(rows, columns=["first_failure", "failures", "exposure", "capped"])
            frames.append(pd.DataFrame({"source": source, **posterior.values(thetas), **outcomes}))
    return PriorPredictive(pd.concat(frames, ignore_index=True), seed, likelihood)
