"""Availability in plain words."""

import numpy as np

from bayesrel._spelling import option
from bayesrel._text import counted, in_unit, listing, number, percent, region_text
from bayesrel.assessment._p_values import PValues
from bayesrel.decisions.availability._availability import BAND_DRAWS, Availability, draws_of, shares_up
from bayesrel.inference._hpd import hpd_regions
from bayesrel.reporting._page import Finding
from bayesrel.reporting.findings._advice import duration
from bayesrel.reporting.findings._checks import misfits

_WEAK_FACTOR, _STRONG_FACTOR = 3.0, 20.0
_CLEAR_DIC = 3.0
_MANY_PERIODS = 4  # enough for one to fail a check by chance
_LAW_NAMES = {"exponential": "exponential", "lognormal": "log-normal"}

_FITS = "Does the model fit?"


def availability_findings(result: Availability) -> list[str]:
    summary = result.summary()
    latest = summary.iloc[-1]
    region = region_text(hpd_regions(shares_up(result)[latest.name]), "{:.2%}".format)
    found: list[str] = [
        Finding(
            "How available is it?",
            f"In period {latest.name}, {latest['availability']:.2%} of the time in the long run ({region}).",
        )
    ]
    # Work orders can leave a period with no failure, whose repairs are only a prior.
    if (name := summary["cycles"].gt(0).idxmax()) != latest.name:
        first, last = result.periods[name], result.periods[latest.name]
        fell = (draws_of(last, "availability")[:BAND_DRAWS, None] < draws_of(first, "availability")[:BAND_DRAWS]).mean()
        found.append(
            Finding("Has it changed?", f"The probability that it is lower than in period {name} is {percent(fell)}.")
        )
    found += _on_the_interval(result)
    if result.overhaul is not None:
        plan = result.overhaul.iloc[-1]
        band = " to ".join(number(plan[f"time_left_{s}"]).replace("inf", "never") for s in ("low", "high"))
        wait = in_unit(number(plan["time_left"]), result.cycles.time_unit)
        when = f"In {wait}, at the age {number(plan['overhaul_at'], 4)}"
        when = "Never, as the failure rate is not rising" if plan["time_left"] == np.inf else when
        found.append(
            Finding("When to overhaul?", f"{when if plan['time_left'] > 1e-6 else 'Now'} (90% band {band} from now).")
        )
    return [*found, *_on_the_laws(result), _on_the_fit(result)]


def _share_text(share: float) -> str:
    """Write a share, with more digits near 100%, where contracts count the nines."""
    nines = int(-np.log10(1 - share)) if share < 1 else 0
    return f"{share:.{int(np.clip(nines, 2, 8))}%}"


def _on_the_interval(result: Availability) -> list[str]:
    if (ahead := result.interval_availability) is None:
        return []
    found, period, unit = list[str](), ahead["period"], result.cycles.time_unit
    if is_finite := np.isfinite(ahead["horizon"]):
        found.append(
            Finding(
                "What lies ahead?",
                f"Over the next {duration(ahead['horizon'], unit, 6)}, a system that "
                f"is up now will be up {_share_text(ahead['mean'])} of the time on average (90% interval "
                f"{_share_text(ahead['low'])} to {_share_text(ahead['high'])}), if the rates stay those of "
                f"period {period}.",
            )
        )
    if ahead["target"] is not None:
        span = "over that time" if is_finite else f"in the long run, at the rates of period {period},"
        found.append(
            Finding(
                "Will it meet the target?",
                f"The probability of being up at least {100 * ahead['target']:.10g}% {span} is "
                f"{percent(ahead['probability'])}.",
            )
            + (f" Over a contract's own term, luck counts too: give {option('horizon')}." if not is_finite else "")
        )
    return found


def _on_the_laws(result: Availability) -> list[str]:
    table, by_period = result.repair_laws, result.repair_laws_by_period
    if table is None or by_period is None:
        return []
    (best, other), factor = (_LAW_NAMES[law] for law in table.index), table["bayes_factor"].iloc[1]
    if factor < _WEAK_FACTOR:
        parts = [f"The data cannot tell: the {best} leads the {other} by a Bayes factor of only {number(factor, 2)}."]
    else:
        strength = "strongly" if factor >= _STRONG_FACTOR else "moderately"
        size = number(factor, 2) if factor < 1e6 else "over a million"
        parts = [f"The data {strength} favour the {best}: its Bayes factor over the {other} is {size}."]
    if table["dic"].iloc[0] - table["dic"].iloc[1] > _CLEAR_DIC:
        parts.append(f"The DIC prefers the {other}. Evidence also judges the priors, so check them.")
    against = by_period["bayes_factor"].xs(table.index[0], level="law")
    if len(dissenting := against.index[against >= _WEAK_FACTOR]):
        parts.append(f"Taken alone, period {listing(dissenting)} favours the {other}.")
    return [Finding("Which law do repair times follow?", " ".join([*parts, f"The other results take the {best}."]))]


def _on_the_fit(result: Availability) -> str:
    periods_by_sign = dict[str, list[str]]()
    for period, row in result.checks.iterrows():
        for sign in misfits(PValues(row["p_deviance"], row["p_trend"], row["p_residuals"], "availability")):
            periods_by_sign.setdefault(sign, []).append(period)
    if not periods_by_sign:
        return Finding(_FITS, "The predictive checks show no misfit, though on short records they seldom can.")
    signs = "; ".join(f"in period {listing(periods)}, {sign}" for sign, periods in periods_by_sign.items())
    parts, count = [f"Perhaps not: {signs}."], len(result.periods)
    if count >= _MANY_PERIODS and _MANY_PERIODS * len(set().union(*periods_by_sign.values())) <= count:
        parts.append(f"Among {counted(count, 'period')}, that many could be chance.")
    elif result.repair_laws is None and result.cycles.frame["availability"].isna().all():
        parts.append(f"{option('repair_law', 'exponential,lognormal')} compares the laws of repair times.")
    return Finding(_FITS, " ".join(parts))
