"""What a policy of inspection costs, and the best one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesrel._errors import BayesrelWarning, InputError, whole_number
from bayesrel._progress import progress
from bayesrel._results import Result
from bayesrel._spelling import option
from bayesrel._text import listing
from bayesrel.decisions.inspection._case import POLICIES, Case, policy_name
from bayesrel.decisions.inspection._cycles import Outcome, evaluated
from bayesrel.decisions.inspection._fits import Fits
from bayesrel.decisions.inspection._mistuning import mistuning
from bayesrel.decisions.inspection._settings import for_policy, given_settings, held_settings, policies_to_try
from bayesrel.decisions.inspection._simulator import Continuous, Settings, WearSimulator, simulator_of
from bayesrel.decisions.inspection._sweep import Sweep, SweepSource
from bayesrel.decisions.inspection._tuning import Point, Tuner, samples_of
from bayesrel.decisions.inspection.kernels._totals import PRICED
from bayesrel.inference._fit import Fit
from bayesrel.inference.samplers._sampling import generator

_MOST_CYCLES = 1_000_000_000
_ROUGH_SE = 0.01


@dataclass(frozen=True, eq=False, repr=False)
class WearPolicy(Result):
    """A policy with its long-run cost. `wear_policy` makes one.

    Attributes
    ----------
    policy : str
        Its name: in a ranking, the cheapest.
    settings : dict
        As a case file's ``[policy]`` table takes them.
    cost_rate, cost_rate_se : float
        Total cost over total time, or its posterior mean; and its standard error, from the cycles and any draws.
    band : tuple of float or None
        From a posterior, the cost rate's 5% and 95% points.
    breakdown : DataFrame
        For each priced item: how much of it a cycle has, and its part of the cost rate.
    ranking : DataFrame
        Each policy that was tried, the cheapest first.
    sensitivity : DataFrame or None
        For each wrong belief: the true cost of the settings tuned on it, and its `excess` over the best.
    sweep : DataFrame or None
        At each value of the swept key, which names the index: each policy at its best, the cheapest first.
    """

    policy: str
    settings: Settings
    cost_rate: float
    cost_rate_se: float
    band: tuple[float, float] | None
    cycle_length: float
    corrective_share: float
    cycles: int
    breakdown: pd.DataFrame
    ranking: pd.DataFrame
    sensitivity: pd.DataFrame | None
    seed: int
    warnings: tuple[BayesrelWarning, ...]
    simulator: WearSimulator
    fit: Fit | None
    cycle_errors: Mapping[str, float]  # policies share their draws, so only these blur a comparison
    sweep: pd.DataFrame | None = None
    fits: Fits = field(default_factory=Fits)

    @property
    def replace_reading(self) -> float | tuple[float, ...] | None:
        """The setting ``replace_above`` as the gauge shows it, if the fitted readings fall or do not start at zero."""
        limit = self.settings.get("replace_above")
        return None if limit is None else self.fits.reading_at(limit)


class Search(NamedTuple):
    """Which policies to try, and what to search for. The fields are arguments of `wear_policy`."""

    policy: str | None
    optimize: bool
    rank: bool
    hold: Sequence[str]
    sensitivity: bool
    sweep: SweepSource | None


def policy_for_wear(case: Case, fits: Fits, search: Search, cycles: int | None, seed: int) -> WearPolicy:
    """Simulate the long-run cost rate of a policy, or find the best."""
    policy, optimize, rank, hold, sensitivity, sweep = search
    if cycles is not None and whole_number(option("cycles"), cycles, 100) > _MOST_CYCLES:
        raise InputError(f"{option('cycles')} is {cycles:,}. Ask for at most {_MOST_CYCLES:,}.")
    if policy is not None and rank:
        raise InputError(f"{option('rank')} tries every policy. Drop it, or drop {option('policy')}.")
    case = case if policy is None else case.changed("policy", name=policy_name(option("policy"), policy))
    process, notes = simulator_of(case, fits, generator(seed, "draws"))
    rank, held = rank or "name" not in case.policy, held_settings(case, hold)
    names = policies_to_try(process.case, rank)
    swept = None if sweep is None else Sweep(sweep, case, fits, rank, seed)
    tuned, found = dict[str, tuple[Tuner, Point]](), dict[str, tuple[Settings, Outcome]]()
    searching = rank or optimize or sensitivity or swept
    for key in held.keys() - {key for name in names for key in POLICIES[name]}:
        raise InputError(
            f"{option('hold', key)}: the policy has no such setting. Its own are {listing(POLICIES[names[0]])}."
        )
    if held and not searching:
        raise InputError(f"{option('hold')} is for a search. Add {option('optimize')}, or drop it.")
    with progress("Simulating cycles (a first run also compiles)", len(names)) as advance:
        samples = samples_of(process, generator(seed, "search")) if searching else None
        for name in names:
            if samples:
                tuner = Tuner(process, name, for_policy(process, name, held))
                tuned[name] = tuner, tuner.best(samples)
            settings = tuner.settings(tuned[name][1]) if samples else given_settings(process, name, notes)
            found[name] = settings, evaluated(process, name, settings, cycles, generator(seed, "cycles"))
            advance()
    rows = {
        name: {**outcome.figures(fits.diagnostics), "settings": settings} for name, (settings, outcome) in found.items()
    }
    ranking = pd.DataFrame.from_dict(rows, orient="index").sort_values("cost_rate", kind="stable")
    settings, outcome = found[best := ranking.index[0]]
    breakdown = pd.DataFrame(
        {"per_cycle": outcome.per_cycle[1:], "cost_rate": outcome.breakdown[1:]}, index=list(PRICED)
    )
    low, high = np.quantile(outcome.rates, [0.05, 0.95]).tolist()
    along, of_sweep = swept.optima(held, cycles) if swept else (None, [])
    doubts = (*notes, *_cautions(process, outcome, tuned, cycles), *of_sweep)
    return WearPolicy(
        policy=best,
        settings=settings,
        cost_rate=outcome.cost_rate,
        cost_rate_se=rows[best]["se"],
        band=(low, high) if fits.each else None,
        cycle_length=rows[best]["cycle_length"],
        corrective_share=rows[best]["corrective_share"],
        cycles=outcome.cycles,
        breakdown=breakdown,
        ranking=ranking.drop(columns="cycle_se").rename_axis("policy"),
        sensitivity=mistuning(*tuned[best], samples[1], seed) if sensitivity and samples else None,
        seed=seed,
        warnings=(*fits.warnings, *doubts),
        simulator=process,
        fit=fits.wear,
        cycle_errors={name: outcome.se for name, (_, outcome) in found.items()},
        sweep=along,
        fits=fits,
    )


def _cautions(
    process: WearSimulator, outcome: Outcome, tuned: Mapping[str, tuple[Tuner, Point]], cycles: int | None
) -> list[BayesrelWarning]:
    on_edge = [
        f"Under {name} the cost still falls at the end of the range tried for {listing(keys)}, so that value is no "
        "optimum. Check the costs of downtime and of inspection."
        for name, (tuner, point) in tuned.items()
        if (keys := tuner.on_edge(point))
    ]
    notes = []
    if cycles is None and outcome.se > _ROUGH_SE * outcome.cost_rate:
        notes.append(f"The simulation's error is over 1% of the cost. Ask for more {option('cycles')}.")
    if (
        isinstance(process, Continuous)
        and process.case.stress
        and process.changes_a_life * outcome.cycles < 200 * len(outcome.totals)
    ):
        notes.append(
            f"The stress changes too seldom for these cycles to average over it. Ask for more {option('cycles')}."
        )
    return [BayesrelWarning(note, "setting-on-edge") for note in on_edge] + [
        BayesrelWarning(note, "too-few-cycles") for note in notes
    ]
