"""From the runs and outages of work orders to cycles, period by period."""

import numpy as np
import pandas as pd

from bayesrel._spelling import option
from bayesrel.data._table import Table
from bayesrel.readers.record.cycles._outages import Timeline

MONTHS_IN = {"year": 12, "quarter": 3, "month": 1}


def cycle_frame(timeline: Timeline, calendar: str | None, labels: np.ndarray | None, table: Table) -> pd.DataFrame:
    """Tabulate each failure, and each uptime that none ended in its period. Durations are in seconds.

    Periods come from the `calendar`, or from each row's label. Without either there is one.
    """
    runs = pd.DataFrame(timeline.runs, columns=["system", "cycle", "row", "began", "ended"])
    outages = pd.DataFrame(map(vars, timeline.outages))
    if calendar:
        moments = np.concatenate([runs["began"], runs["ended"], outages["failed"]])
        edges, names = _calendar_periods(moments.min(), moments.max(), calendar)
        outages["period"] = names[np.searchsorted(edges, outages["failed"], side="right")]
        runs = _cut(runs, edges, names)
    elif labels is None:
        runs["period"] = outages["period"] = "1"
    else:
        outages["period"] = labels[outages["row"]]
        table.refuse_rows(outages["row"][outages["period"] == ""], "the period is missing", "Name it on every row.")
        runs = _in_labelled_periods(runs, outages, table)
    keys = ["system", "cycle", "period"]
    uptimes = (
        runs.assign(uptime=runs["ended"] - runs["began"])
        .groupby(keys, as_index=False)
        .agg(uptime=("uptime", "sum"), began=("began", "min"), last_row=("row", "last"))
    )
    both = outages.merge(uptimes, on=keys, how="outer")
    cycles = both.assign(
        row=both["row"].fillna(both["last_row"]).astype(int),
        began=both["began"].fillna(both["failed"]),
        uptime=both["uptime"].mask(both["uptime"].isna() & both["has_uptime"].eq(True), 0.0),
        repair_time=both["restored"] - both["failed"],
        censored=both["failed"].isna(),
    )
    # In the order of their ends, the short uptimes of a fleet would come first, and look like a trend.
    return cycles.sort_values("began", kind="stable")[["row", "system", "period", "uptime", "repair_time", "censored"]]


def _calendar_periods(first: float, last: float, calendar: str) -> tuple[np.ndarray, np.ndarray]:
    """Return the moments at which one period gives way to the next, and the periods' names."""
    step = MONTHS_IN[calendar]
    low, high = np.array([first, last]).astype("int64").astype("datetime64[s]").astype("datetime64[M]").astype(int)
    months = np.arange(low - low % step, high + 1, step)
    form = {"year": "{year}", "quarter": "{year}-Q{quarter}", "month": "{year}-{month:02}"}[calendar]
    names = [form.format(year=1970 + at // 12, quarter=at % 12 // 3 + 1, month=at % 12 + 1) for at in months]
    return months[1:].astype("datetime64[M]").astype("datetime64[s]").astype(float), np.array(names, dtype=object)


def _cut(runs: pd.DataFrame, edges: np.ndarray, names: np.ndarray) -> pd.DataFrame:
    """Return each run in pieces, one for each period that it passes through."""
    first, last = np.searchsorted(edges, runs["began"], side="right"), np.searchsorted(edges, runs["ended"])
    pieces = runs.loc[runs.index.repeat(last - first + 1)]
    at = first[pieces.index] + pieces.groupby(level=0).cumcount().to_numpy()
    bounds = np.concatenate([[-np.inf], edges, [np.inf]])
    began, ended = np.maximum(pieces["began"], bounds[at]), np.minimum(pieces["ended"], bounds[at + 1])
    return pieces.assign(began=began, ended=ended, period=names[at])[began < ended]


def _in_labelled_periods(runs: pd.DataFrame, outages: pd.DataFrame, table: Table) -> pd.DataFrame:
    """Give runs their periods. Those that follow one another hold for all systems; others are each system's own."""
    in_time = outages.sort_values("failed", kind="stable")
    lasts = in_time[in_time["period"] != in_time["period"].shift(-1)]
    are_of_systems = len(lasts) > 1 and (outages.groupby("system")["period"].nunique() == 1).all()
    if lasts["period"].is_unique and not are_of_systems:
        return _cut(runs, lasts["failed"].to_numpy()[:-1], lasts["period"].to_numpy(object))
    by_cycle = outages[["system", "cycle", "period"]].sort_values("cycle")
    runs = pd.merge_asof(runs.sort_values("cycle"), by_cycle, on="cycle", by="system", direction="forward")
    runs["period"] = runs["period"].fillna(runs["system"].map(by_cycle.groupby("system")["period"].last()))
    table.refuse_rows(
        runs["row"][runs["period"].isna()],
        "this system never failed, so nothing gives its period",
        f"Take the periods from the calendar, as with {option('period', 'year')}.",
    )
    return runs
