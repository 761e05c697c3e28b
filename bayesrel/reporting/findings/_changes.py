"""What has changed since an earlier day, and what a modification did, in plain words."""

import math
from typing import TYPE_CHECKING, Any

import pandas as pd

from bayesrel._text import counted, listing, percent
from bayesrel.assessment._sensitivity import Certainty, certainty
from bayesrel.reporting.findings._advice import Advice, roughly
from bayesrel.reporting.findings._replacements import soon_replaced, wait_in_words

if TYPE_CHECKING:
    from bayesrel.decisions.analysis._analysis import Analysis
    from bayesrel.decisions.analysis._since import Since
    from bayesrel.decisions.maintenance._plan import Plan
    from bayesrel.decisions.replacement._replacement import Replacement

_ANOTHER_SETTING = 1.25  # a ratio of two


def what_came(since: "Since") -> str:
    verdict = (
        "more than" if since.came > since.failures_high else "fewer than" if since.came < since.failures_low else "as"
    )
    foretold = (
        f"about {since.median_failures:,.0f}, with 9 chances in 10 of {since.failures_low} to {since.failures_high}"
    )
    return f"Since {since.date}, {counted(since.came, 'failure')} came: {verdict} foretold then, which was {foretold}."


def since_findings(since: "Since", today: "Analysis") -> list[str]:
    said = what_came(since)
    said += f" Systems that are new since then had {since.on_new_systems:,} more." if since.on_new_systems else ""
    moves = [
        f"{what} that {change}: {listing(map(_against_forecast, rows.itertuples()))}."
        for what, table in (("Systems", since.systems), ("Modes", since.modes))
        if len(table) > 1
        for change, rows in table[table["change"] != ""].groupby("change", sort=False)
    ]
    if not moves and max(len(since.systems), len(since.modes)) > 1:
        moves = [f"No system{' or mode' if len(since.modes) else ''} rose or fell by more than chance allows."]
    return [said, *moves, *_advice_then(since, today)]


def _against_forecast(row: Any) -> str:
    return f"{row.Index} ({row.came:,}, against {row.median_failures:,.0f})"


def _course(plan: "Plan") -> tuple[str, float]:
    """Return a plan's course in words, and its time between PMs."""
    if plan.keeps_present_practice:
        return "keep the PM as it was done", math.nan
    if plan.advised and plan.setting:
        # Two days' plans are compared by their periodic PM, as the earlier has no other.
        period = plan.policies["setting"].fillna(plan.setting).get("periodic", plan.setting)
        return Advice(plan).rule(plan.policy, plan.setting), float(period)
    return "run to failure", math.inf


def _advice_then(since: "Since", today: "Analysis") -> list[str]:
    found = []
    if since.plan and today.plan:
        (then, earlier), (now, later) = _course(since.plan), _course(today.plan)
        is_same = then == now or 1 / _ANOTHER_SETTING < earlier / later < _ANOTHER_SETTING
        if is_same:
            found.append("The advice on PM is much as it was.")
        elif math.isfinite(earlier + later):
            periods = (Advice(today.plan).time(period) for period in (earlier, later))
            found.append("The best fixed period for PM has moved from {} to {}.".format(*periods))
        else:
            found.append(f"On the record as it stood then, the best course was to {then}. It is now to {now}.")
    if since.replacement and today.replacement:
        both = pd.concat({"then": _verdicts(since.replacement), "now": _verdicts(today.replacement)}, axis=1).dropna()
        moved = listing(f"{name} (from {then} to {now})" for name, then, now in both.itertuples() if then != now)
        found.append(
            f"The decision has changed for {moved}." if moved else "No decision to keep or replace has changed."
        )
    return found


def _verdicts(found: "Replacement") -> pd.Series:
    best = found.systems["best"].replace("replace", "replace at once")
    return best.mask(best.index.isin(soon_replaced(found)), f"replace within {wait_in_words(found)}")


def whether_it_helped(change: Any) -> str:
    """Word the verdict on one row of the table of modifications."""
    answer = {
        Certainty.YES: "helped",
        Certainty.LIKELY: "probably helped",
        Certainty.UNCLEAR: "made no clear difference",
        Certainty.UNLIKELY: "probably made things worse",
        Certainty.NO: "made things worse",
    }[certainty(change.probability_helped)]
    scope, chance = f" to {change.scope}" if change.scope else "", percent(change.probability_helped)
    return f"The change of {change.date}{scope} {answer}: the chance that it helped is {chance}."


def change_findings(changes: pd.DataFrame) -> list[str]:
    found = []
    for row in changes.itertuples():
        did = "avoided" if row.failures_avoided > 0 else "added"
        so_far = f" So far it has {did} about {roughly(abs(row.failures_avoided))} failures."
        found.append(
            f"{whether_it_helped(row)} Failures come at {row.ratio:.0%} of the rate that they would have had "
            f"(9 chances in 10: {row.ratio_low:.0%} to {row.ratio_high:.0%})."
            + ("" if certainty(row.probability_helped) is Certainty.UNCLEAR else so_far)
        )
    caution = (
        "That allows for wear and trend. But a change that is made because of a bad spell looks better than it is."
    )
    return [*found, caution] if found else []
