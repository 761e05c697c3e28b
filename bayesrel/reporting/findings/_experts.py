"""What experts' scores, opinions and updated weights mean, in plain words."""

from collections import Counter
from collections.abc import Mapping
from typing import TYPE_CHECKING

from bayesrel._spelling import option
from bayesrel._text import counted, listing, number
from bayesrel.inference._conflicts import CONFLICT
from bayesrel.reporting._page import Finding

if TYPE_CHECKING:
    import pandas as pd

    from bayesrel.assessment._hearing import Hearing
    from bayesrel.assessment._opinions import ExpertPool
    from bayesrel.priors.experts._scoring import ExpertScores

_MOST_NAMED = 6
_NOTABLE_MOVE = 0.05
_POORLY_CALIBRATED = 0.05


def _share(weight: float) -> str:
    return "under 1%" if 0 < weight < 0.005 else "over 99%" if 0.995 <= weight < 1 else f"{weight:.0%}"


def score_findings(scores: "ExpertScores") -> list[str]:
    experts, levels = scores.experts, scores.answers.levels
    heard = experts["weight"].sort_values(ascending=False)
    leaders = [f"{name} {_share(weight)}" for name, weight in heard[heard >= 0.005].items()]
    rest = len(heard) - len(leaders)
    weights = Finding("Who counts?", f"{listing(leaders)}.") + (
        f" That leaves next to nothing for {counted(rest, 'expert')}." if rest > 0 else ""
    )
    bold, outside = experts[experts["overconfident"]], levels[0] + 1 - levels[-1]
    misses = [f"{name} ({row.below + row.above} of {row.answered})" for name, row in bold.iterrows()]
    confidence = (
        Finding(
            "Who is overconfident?",
            f"{listing(misses)}: so many truths fell outside the bounds, where {outside:.0%} should.",
        )
        if misses
        else Finding("Who is overconfident?", "No one, as far as these questions can show.")
    )
    return [weights, confidence, _against_equal(scores)]


def _against_equal(scores: "ExpertScores") -> str:
    question, pools = "Do these weights beat equal ones?", scores.pools
    if scores.weights_beat_equal is None:
        return Finding(question, "One question cannot tell.")
    ours, equal = (pools.loc[name].prod() for name in ("left_out_pool", "equal_pool"))
    verdict = "Yes" if scores.weights_beat_equal else "No, so equal weights are the safer choice"
    doubt = (
        " Even the pool is poorly calibrated, so widen what the panel says."
        if pools["calibration"].max() < _POORLY_CALIBRATED
        else ""
    )
    return Finding(
        question,
        f"{verdict}. With each question left out in turn, their pool scores {number(ours, 2)} "
        f"(calibration times information), against {number(equal, 2)} for equal weights.{doubt}",
    )


def pool_findings(pool: "ExpertPool") -> list[str]:
    found: list[str] = []
    for quantity, row in pool.pools.iterrows():
        pairs, opinions = pool.disagreements[pool.disagreements["quantity"] == quantity], pool.opinions.loc[quantity]
        summary = f"{number(row['low'])} to {number(row['high'])} {row['unit']}".rstrip()
        if len(opinions) == 1:
            said = f"{opinions['said'].iloc[0]} {row['unit']}".rstrip()
            found.append(
                Finding(f"Do they agree on {quantity}?", f"Only {opinions.index[0]} speaks of it, and says {said}.")
            )
            continue
        answer = "Yes, broadly."
        if not pairs.empty:
            answer = f"{'No' if pairs['apart'].any() else 'Not quite'}: {_disagreement(pairs, opinions)}"
        found.append(Finding(f"Do they agree on {quantity}?", f"{answer} The pool gives 9 chances in 10 to {summary}."))
    if not pool.disagreements.empty:
        keeps = "The latent pool keeps every view, and lets the record weigh them."
        blurs = f"The {pool.pooling} pool blends them into one view; {option('pooling', 'latent')} keeps each."
        found.append(
            Finding(
                "What next?",
                "Check that they had the same equipment and unit in mind, and perhaps ask again, with "
                f"{option('second_round')}. {keeps if pool.pooling == 'latent' else blurs}",
            )
        )
    return found


def _disagreement(pairs: "pd.DataFrame", opinions: "pd.DataFrame") -> str:
    def says(expert: str) -> str:
        return f"{expert} says {opinions.loc[expert, 'said']}"

    gaps = opinions.loc[pairs["higher"], "median"].to_numpy() - opinions.loc[pairs["lower"], "median"].to_numpy()
    widest = pairs.assign(gap=gaps).sort_values(["apart", "gap"]).iloc[-1]
    how = "which do not overlap" if widest["apart"] else "and each would be surprised by the other's median"
    text = f"{says(widest['lower'])} and {says(widest['higher'])}, {how}."
    if len(pairs) == 1:
        return text
    name, count = Counter([*pairs["lower"], *pairs["higher"]]).most_common(1)[0]
    return f"{text} In all {len(pairs)} pairs disagree, and {name} is in {count} of them."


def weight_findings(updated: Mapping[str, Mapping[str, Mapping[str, float]]]) -> list[str]:
    """Say whom the record favours, from each expert's `prior` and `posterior` weight, by quantity."""
    if not updated:
        return []
    moves = []
    for quantity, by_expert in updated.items():
        gains = {expert: weight["posterior"] - weight["prior"] for expert, weight in by_expert.items()}
        if sum(map(abs, gains.values())) / 2 >= _NOTABLE_MOVE:
            best = max(gains, key=gains.__getitem__)
            before, after = _share(by_expert[best]["prior"]), _share(by_expert[best]["posterior"])
            moves.append(f"On {quantity}, {best} goes from {before} to {after}.")
    still = "It hardly moves the other weights." if 0 < len(moves) < len(updated) else ""
    answer = " ".join([*moves[:_MOST_NAMED], still]).strip() or "None yet: it hardly moves their weights."
    return [Finding("Which expert does the record favour?", answer)]


def hearing_findings(hearing: "Hearing", failures: int | None) -> list[str]:
    """Say what outside knowledge is worth, and where the record has overruled it."""
    checks, found = hearing.checks, list[str]()
    worth = checks["worth"].dropna()
    if len(worth) and failures is not None:
        who = "The experts count" if set(worth.index) <= set(hearing.opinions.index) else "The priors count"
        amounts = [f"{_failures(value)} on {name}" for name, value in worth.items()]
        found.append(
            Finding("What is outside knowledge worth?", f"{who} for {listing(amounts)}; the record has {failures:,}.")
        )
    if len(overruled := checks["doubt"][checks["doubt"] > 0.5]):
        what = listing(
            "the borrowed record" if name == "borrowed" else f"what was said of {name}" for name in overruled.index
        )
        chance = _share(overruled.min())
        found.append(
            Finding(
                "Does the record agree?", f"The record has overruled {what}: the chance that it is wrong is {chance}."
            )
        )
    elif len(surprising := checks.index[checks["p_value"] < CONFLICT]):
        found.append(
            Finding("Does the record agree?", f"The record conflicts with what was said of {listing(surprising)}.")
        )
    return found


def _failures(worth: float) -> str:
    return "less than one failure" if worth < 0.95 else f"about {counted(int(float(f'{round(worth):.2g}')), 'failure')}"


def disagreement_findings(pool: "ExpertPool") -> list[str]:
    """Name the experts who disagree, on each quantity on which any do."""
    return [
        f"On {quantity} the experts disagree. {_disagreement(pairs, pool.opinions.loc[quantity])}"
        for quantity, pairs in pool.disagreements.groupby("quantity", sort=False)
    ]
