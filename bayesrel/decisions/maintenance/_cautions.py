"""What is doubtful about a plan."""

import math
from collections.abc import Mapping

import pandas as pd

from bayesrel._errors import BayesrelWarning, ConvergenceWarning, those_that_apply
from bayesrel._spelling import option
from bayesrel._text import listing
from bayesrel.decisions.maintenance._costs import Losses
from bayesrel.decisions.maintenance._ensemble_costs import Costs
from bayesrel.decisions.maintenance._plan import NO_POLICY

_TOLERATED_CUT_SHORT = 0.01


def cautions(costs: Costs, table: pd.DataFrame, shown: Mapping[str, Losses]) -> list[BayesrelWarning]:
    """Warn of doubts about the two rows that the advice rests on: the best policy, and running to failure."""
    best, rows = table.index[0], table.loc[table.index.isin([table.index[0], NO_POLICY])]
    unstable = rows.index[~rows["mean_is_stable"].astype(bool) & (rows["cost_rate"] < math.inf)]
    doubts = those_that_apply(
        BayesrelWarning,
        (
            "pm-may-never-come",
            costs.may_run_away(best),
            f"These repairs leave old age in place, so under {best} a worn system may fail too often ever to get a "
            f"PM. Its figures are for a few thousand actions. {option('policy', 'periodic')} has no such risk.",
        ),
        (
            "mean-unstable",
            len(unstable),
            f"A long tail makes the mean cost of {listing(unstable)} unstable: go by the median and the band.",
        ),
    )
    return [*doubts, *_cut_short(costs, {best: shown[best]} if costs.ensemble.is_pool else shown)]


def _cut_short(costs: Costs, shown: Mapping[str, Losses]) -> list[BayesrelWarning]:
    """Warn of the policies whose simulated runs hit their limit of actions."""
    names = [n for n, losses in shown.items() if losses.cut_short > _TOLERATED_CUT_SHORT and not costs.may_run_away(n)]
    if not names:
        return []
    reason = (
        "actions may take so little age away that the simulation ended before the system settled. Give a "
        f"{option('service_life')}"
        if costs.horizon == math.inf
        else f"a system may come to fail so often that the simulation stops. Shorten the {option('service_life')}"
    )
    return [ConvergenceWarning(f"The cost of {listing(names)} may be too low: {reason}.", "runs-cut-short")]
