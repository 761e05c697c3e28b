"""What the priors are, and what they imply, before anything is fitted."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayesrel._errors import BayesrelWarning, emit
from bayesrel._progress import progress
from bayesrel._results import Result
from bayesrel.priors._prior_set import PriorSet
from bayesrel.processes._prior_table import LEVELS
from bayesrel.processes.repair.kernels._layout import COUNTED, EVENTS, LIVES, REPAIR, failures_by_interval
from bayesrel.processes.repair.kernels._simulate import AS_PLANNED, EXPLODED, StoppingRules, simulate_record
from bayesrel.processes.repair.likelihood._likelihood import RepairLikelihood
from bayesrel.processes.repair.simulation._simulation import Design, drawn_theta
from bayesrel.processes.repair.simulation._span_simulation import simulated_record

MOST_FAILURES = 1000  # a system, in one draw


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

    @property
    def warnings(self) -> list[BayesrelWarning]:
        """What was assumed of the record and the model."""
        return [*self.likelihood.history.warnings, *self.likelihood.warnings]

    def summary(self) -> pd.DataFrame:
        """Return the 5%, 50% and 95% points of each outcome, under each source."""
        outcomes = self.draws.melt("source", ["first_failure", "failures", "exposure"], var_name="outcome")
        grouped = outcomes.groupby(["outcome", "source"], sort=False)["value"]
        return pd.DataFrame({name: grouped.quantile(level, "nearest") for name, level in LEVELS.items()})


def predict_from_prior(
    likelihood: RepairLikelihood, design: Design, prior_set: PriorSet, draws: int, seed: int
) -> PriorPredictive:
    experts, rng = prior_set.panel.experts, np.random.default_rng(seed)
    sources = {"pooled" if len(experts) > 1 else "prior": prior_set}
    for expert in experts if len(experts) > 1 else ():
        # The pool fills in what an expert left out, since there may be no record to take defaults from.
        statements = prior_set.of_expert(expert).panel.statements
        others = prior_set.without({said.quantity for said in statements}).panel.statements
        sources[f"expert {expert}"] = replace(prior_set, panel=replace(prior_set.panel, statements=statements + others))
    plan = design.plan_for(likelihood)
    plan = plan._replace(most_failures=np.maximum(plan.failures, MOST_FAILURES))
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
