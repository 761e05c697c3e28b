"""What is doubtful about a plan."""

import math
from collections.abc import Mapping, Sequence

import pandas as pd

from bayesrel._errors import BayesrelWarning, ConvergenceWarning, those_that_apply
from bayesrel._spelling import option
from bayesrel._text import listing
from bayesrel.decisions._policies import RENEWAL_APPROXIMATION
from bayesrel.decisions.kernels._futures import MOST_ACTIONS
from bayesrel.decisions.maintenance._costs import Costs, Losses

_TOLERATED_CUT_SHORT = 0.01


def cautions(costs: Costs, paying: Sequence[str], table: pd.DataFrame) -> list[BayesrelWarning]:
    prices = costs.prices
    restarting = [name for name in paying if costs.may_run_away(name)]
    unstable = table.index[~table["mean_is_stable"].astype(bool) & (table["cost_rate"] < math.inf)]
    return those_that_apply(
        BayesrelWarning,
        (
            "pm-no-cheaper",
            (paying and prices.pm >= prices.failure),
            "A PM is no cheaper than a failure here. It pays only as it does more than a repair: check the two "
            "figures.",
        ),
        (
            "pm-may-never-come",
            (restarting),
            f"These repairs leave old age in place, so under {listing(restarting)} a worn system may fail too "
            "often ever "
            "to get a PM. Those figures are for a few thousand actions, and rank last.",
        ),
        (
            "mean-unstable",
            (len(unstable)),
            f"A long tail makes the mean cost of {listing(unstable)} unstable: go by the median and the band.",
        ),
        (
            "renewal-approximation",
            (RENEWAL_APPROXIMATION in table.index),
            "The renewal approximation is poor when repairs take little age away. The cost shown is the true "
            "one at its "
            f"setting: compare it with {option('policy', 'interval')}.",
        ),
    )


def cut_short(costs: Costs, shown: Mapping[str, Losses]) -> list[BayesrelWarning]:
    """Warn of the policies whose simulated runs hit their limit of actions."""
    names = [n for n, losses in shown.items() if losses.cut_short > _TOLERATED_CUT_SHORT and not costs.may_run_away(n)]
    if not names:
        return []
    reason = (
        "actions may take so little age away that the simulation ended before the system settled. Give a "
        f"{option('horizon')}"
        if costs.horizon == math.inf
        else f"a system may pass {MOST_ACTIONS:,} failures and PMs, where the simulation stops. Shorten the "
        f"{option('horizon')}"
    )
    return [ConvergenceWarning(f"The cost of {listing(names)} may be too low: {reason}.", "runs-cut-short")]
