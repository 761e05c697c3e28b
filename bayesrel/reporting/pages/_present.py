"""The present MTBF, as a part of another page."""

from typing import Any

import pandas as pd

from bayesrel.reporting._page import Section, first_rows

_MOST_SHOWN = 10
PRESENT = "Mean time between failures (MTBF)"
_KEY = (
    "The present MTBF is one over the intensity at the end of the record, after any repair there. The cumulative one "
    "is the time watched over the failures so far, and lags behind a trend. Neither is mttf, the mean life of a new "
    "system."
)


def present_facts(present: pd.DataFrame, centre: str) -> dict[str, Any]:
    """Return the present MTBFs as JSON has them. `centre` is the name of the middle figure."""
    figures = [name for name in ("intensity", "mtbf") if name in present]
    each = {
        system: {name: {centre: row[name], "low": row[f"{name}_low"], "high": row[f"{name}_high"]} for name in figures}
        | {"cumulative_mtbf": row["cumulative_mtbf"]}
        for system, row in present.to_dict("index").items()
    }
    return {"present": each} | ({"present_mtbf": next(iter(each.values()))["mtbf"]} if len(each) == 1 else {})


def present_section(present: pd.DataFrame, level: float) -> Section:
    if present.empty:
        return Section(PRESENT, lines=["No system is in service, so none has a present MTBF."])
    names = {
        "mtbf": "present",
        "mtbf_low": f"{100 * level:g}% low",
        "mtbf_high": "high",
        "cumulative_mtbf": "cumulative",
    }
    shown, cut = first_rows(present, "mtbf", "shortest", _MOST_SHOWN)
    return Section(PRESENT, shown[list(names)].rename(columns=names), [*cut, _KEY])
