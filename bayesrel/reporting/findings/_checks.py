"""Comparisons, tests and checks in plain words."""

from typing import TYPE_CHECKING

from bayesrel._text import counted, listing, number, percent
from bayesrel.assessment._p_values import PValues, signs_of_misfit, subject_of
from bayesrel.assessment._sensitivity import Certainty, Sensitivity, certainty
from bayesrel.assessment._trend import SIGNIFICANT, Trend, clearest

if TYPE_CHECKING:
    from bayesrel.assessment._compare import Comparison
    from bayesrel.assessment._dic import Dic
    from bayesrel.assessment._gof import GoodnessOfFit

_WEAK_FACTOR, _STRONG_FACTOR = 3.0, 20.0
_AGED_GAPS = 10  # the final virtual age, in mean gaps, that the quick test of ara1 needs
_VERDICTS = {
    Certainty.NO: "No",
    Certainty.UNLIKELY: "Probably not",
    Certainty.UNCLEAR: "Unclear",
    Certainty.LIKELY: "Probably",
    Certainty.YES: "Yes",
}
_MISFITS = {
    "repair": {
        "deviance": "the record is less likely than the model's own records",
        "worsening": "failures come later in the record than the model expects",
        "improving": "failures come earlier in the record than the model expects",
        "residuals": "the gaps do not follow the model's law",
    },
    "lives": {
        "deviance": "the failures by band of age are further from those expected than chance allows",
        "worsening": "more old units fail than the model expects",
        "improving": "more young units fail than the model expects",
        "residuals": "the lives do not follow the model's law",
    },
    "counts": {
        "deviance": "the counts vary more than Poisson counts would",
        "worsening": "the later spans have more failures than the model expects",
        "improving": "the earlier spans have more failures than the model expects",
        "residuals": "the running total strays from the model's",
    },
    "wear": {
        "deviance": "the readings are less likely than the model's own",
        "worsening": "wear speeds up with age",
        "improving": "wear slows down with age",
        "residuals": "the increments do not follow the gamma law",
    },
    "stress": {
        "deviance": "the spells are less likely than the model's own",
        "worsening": "stress takes more of the time as the log goes on",
        "improving": "stress takes less of the time as the log goes on",
        "residuals": "the lengths of the spells are not exponential",
    },
    "shocks": {
        "deviance": "the shocks by band of age are further from those expected than chance allows",
        "worsening": "old units have more shocks than the model expects",
        "improving": "young units have more shocks than the model expects",
        "residuals": "the times to a shock do not follow the model's law",
    },
    "user": {
        "deviance": "the data are less likely than the model's own",
        "worsening": "the table's later rows are higher than the model expects",
        "improving": "the table's earlier rows are higher than the model expects",
        "residuals": "the outcomes do not follow the model's law",
    },
    "availability": {
        "deviance": "the cycles are less likely than the model's own",
        "worsening": "the cycles get worse within the period",
        "improving": "the cycles get better within the period",
        "residuals": "the durations do not follow the model's laws",
    },
}


def verdict(chance: float) -> str:
    return _VERDICTS[certainty(chance)]


def misfits(checks: PValues) -> list[str]:
    return [_MISFITS[checks.kind][sign] for sign in signs_of_misfit(checks)]


def dic_notes(criterion: "Dic") -> list[str]:
    if criterion.penalty_name == "p_d":
        return []
    return ["Go by the DIC with p_v: p_d has collapsed, as no one point sums up this posterior."]


def sensitivity_findings(result: Sensitivity) -> list[str]:
    rests_on, found = result.parameters["rests_on"], []
    for source, words in (("prior", "is mostly the prior"), ("both", "depends on the prior as well as the record")):
        if (rests_on == source).any():
            found.append(f"What it says of {listing(rests_on.index[rests_on == source])} {words}.")
    for conclusion, row in result.conclusions[result.conclusions["rests_on_prior"]].iterrows():
        found.append(
            f"Whether {conclusion} rests on the prior: the probability is {percent(row['weaker_prior'])} with the "
            f"prior at half strength, and {percent(row['stronger_prior'])} at double."
        )
    return found or ["Weakening or strengthening the priors changes little."]


def dic_findings(result: "Comparison") -> list[str]:
    """Name the model that the DIC prefers, if it does so clearly."""
    by = "The DIC" if result.dic_penalty == "p_d" else "The DIC, with p_v since a p_d has collapsed,"
    if (winner := result.dic_winner) is None:
        return [f"{by} names no winner: that takes a lead of 2, and of twice its error."]
    lead = result.table["dic_difference"].drop(winner).min()
    differs = " Evidence also judges the priors, so check them." if winner != result.table.index[0] else ""
    return [f"{by} prefers {winner}, by {lead:.1f}.{differs}"]


def comparison_findings(result: "Comparison") -> list[str]:
    table, kind = result.table, subject_of(next(iter(result.fits.values())))
    p_values = table[["p_deviance", "p_trend", "p_residuals"]]
    signs = {name: misfits(PValues(row.iloc[0], row.iloc[1], row.iloc[2], kind)) for name, row in p_values.iterrows()}
    best, factors = table.index[0], table["bayes_factor"]
    lead = number(factors.iloc[:2].max(), 2)
    close = list(factors.index[factors < _WEAK_FACTOR])
    if len(table) == 1:
        found = [f"Only {best} could be fitted, so there is nothing to compare it with."]
    elif factors.isna().any():
        found = ["A fit from PyMC keeps its priors to itself, so there is no evidence, and the DIC ranks them."]
    elif len(close) > 1:
        found = [
            f"The data cannot tell these apart: {listing(close)}. {best} leads the next by a Bayes factor of only "
            f"{lead}. Choose by what you know of the equipment."
        ]
    else:
        strength = "strongly" if factors.iloc[1] >= _STRONG_FACTOR else "moderately"
        found = [f"The data {strength} favour {best}: its Bayes factor over {table.index[1]} is {lead}."]
    found += dic_findings(result) if len(table) > 1 else []
    misfitting = [name for name in table.index if signs[name]]
    if len(misfitting) == len(table):
        found.append(f"None of them fits well. Under {best}, {'; '.join(signs[best])}.")
    elif misfitting:
        found.append(f"The predictive checks show misfit for {listing(misfitting)}.")
    else:
        found.append("The predictive checks show no misfit, though on short records they seldom can.")
    return found


def trend_findings(result: Trend) -> list[str]:
    tests, history = result.tests, result.history
    direction, p_value = clearest(tests)
    if direction is None:
        few = (
            f" With {counted(history.failures, 'failure')}, only a strong one would show."
            if history.failures < 30
            else ""
        )
        return [f"The tests show no clear trend.{few}"]
    found = [f"Failures are coming {direction} (p = {number(p_value, 2)})."]
    if tests.at["lewis_robinson", "p_value"] > SIGNIFICANT:
        found.append("Lewis-Robinson does not confirm it, so irregular gaps with no trend could explain the record.")
    return found


def gof_findings(result: "GoodnessOfFit") -> list[str]:
    from bayesrel.assessment._gof import tests_for

    overall, failures, tests = result.p_overall, result.history.failures, tests_for(result.history)
    many = "six" if result.history.is_log else "three"
    if overall <= SIGNIFICANT:
        rejecting = int((result.tests["p_value"][tests] <= SIGNIFICANT).sum())
        found = [f"The model does not fit (p = {overall:.3f} over the {many} tests, of which {rejecting} reject it)."]
    else:
        found = [
            f"The tests find no misfit (p = {overall:.2f} over the {many}). That is weak support: with "
            f"{counted(failures, 'failure')} they may well miss a model that is wrong but similar."
        ]
    if "quick_ara1" in result.tests.index and (1 - result.estimates["rho"]) * failures < _AGED_GAPS:
        found.append("Disregard the quick test: it needs the virtual age to dwarf the gaps, and here rho is too high.")
    return found
