"""Comparing the laws of repair times, over the periods of a table of cycles."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from bayesrel._errors import BayesrelWarning, ConvergenceWarning, those_that_apply
from bayesrel._text import listing
from bayesrel.assessment._compare import evidence, require_comparable, with_probabilities
from bayesrel.assessment._dic import dic
from bayesrel.inference._fit import Fit, with_priors
from bayesrel.processes.availability._likelihood import AvailabilityModel


def laws_from(given: str | Sequence[str]) -> list[AvailabilityModel]:
    """Return the laws of repair times, from a name, names between commas, or a list."""
    names = given if isinstance(given, list | tuple) else str(given).split(",")
    return list(dict.fromkeys(map(AvailabilityModel, [name for each in names if (name := str(each).strip())] or [""])))


def rank_laws(fits: Mapping[str, Mapping[str, Fit]]) -> tuple[pd.DataFrame, pd.DataFrame, list[BayesrelWarning]]:
    """Rank the laws of repair times: a table for all periods together, one by period and law, and any doubts.

    Periods share no parameter, so their log evidences add up, and so do their DICs.
    """
    rows = {}
    for period in next(iter(fits.values())):
        require_comparable({law: with_priors(by_period[period]).posterior for law, by_period in fits.items()})
        for law, period_fits in fits.items():
            fit = period_fits[period]
            rows[period, law] = evidence(fit)._asdict() | {"dic": dic(fit).dic, "converged": fit.diagnostics.converged}
    each = pd.DataFrame.from_dict(rows, orient="index").rename_axis(["period", "law"])
    overall = each.groupby("law").agg(
        {"log_evidence": "sum", "log_evidence_se": np.linalg.norm, "dic": np.add.reduce, "converged": "all"}
    )
    periods = each[list(overall)].groupby("period", sort=False)
    by_period = pd.concat(with_probabilities(of_period) for _, of_period in periods)

    def places(chosen: pd.Series) -> str:
        return listing(f"{law} repair in period {period}" for period, law in each.index[chosen])

    rough, unsound = places(~each["converged"]), places(~each["sound"])
    doubts: list[BayesrelWarning] = those_that_apply(
        ConvergenceWarning,
        ("not-converged", rough, f"The fit of {rough} did not converge, so its DIC is rough."),
        ("evidence-unreliable", unsound, f"The evidence for {unsound} is unreliable. Go by the DIC."),
    )
    return with_probabilities(overall.sort_values("log_evidence", ascending=False)), by_period, doubts
