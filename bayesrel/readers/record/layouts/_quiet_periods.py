"""The periods that a table of counts leaves out because nothing failed in them, as a pivot table does."""

import numpy as np
import pandas as pd

_BY_CHANCE = 1e-4  # that a system in service has all its rows outside a stretch
_BUSY = 3  # failures a row; with more, a period with none is too rare to explain a missing row


def with_quiet_periods(spans: pd.DataFrame, origin: np.ndarray, is_installed: bool) -> pd.DataFrame:
    """Add a span with no failures wherever a system has no row. Each added span has the index of a row beside it.

    Parameters
    ----------
    spans
        The columns `system`, `begin`, `end` and `count`, with the times as ages.
    origin
        The age zero of each row's system, on the table's calendar; NaN if it has none.
    is_installed
        Whether that is the system's installation. If not, its ages count from the first span that it has here.
    """
    if spans["count"].median() > _BUSY:
        return spans
    opens, closes = (spans["begin"] + origin).min() - origin, (spans["end"] + origin).max() - origin
    rows = spans.assign(opens=np.maximum(opens, 0) if is_installed else opens, closes=closes).sort_values("begin")
    each = rows.groupby("system")
    active = each["end"].transform("max") - each["begin"].transform("min")
    later_rows = each["begin"].transform("nunique") - 1
    before = rows.assign(begin=each["end"].shift().fillna(rows["opens"]), end=rows["begin"])
    after = each.tail(1).pipe(lambda last: last.assign(begin=last["end"], end=last["closes"]))
    quiet = pd.concat([before, after]).assign(count=0)[spans.columns]
    length = (quiet["end"] - quiet["begin"]).to_numpy()
    chance = (1 + np.maximum(length, 0) / active.loc[quiet.index].to_numpy()) ** -later_rows.loc[quiet.index].to_numpy(
        float
    )
    # A gap must be longer than the rounding of a sum of times.
    is_quiet = (length > 1e-6 * (spans["end"] - spans["begin"]).max()) & (chance > _BY_CHANCE)
    whole = pd.concat([spans, quiet[is_quiet]])
    first = np.minimum(whole.groupby("system")["begin"].transform("min").to_numpy(), 0)
    return whole.assign(begin=whole["begin"].to_numpy() - first, end=whole["end"].to_numpy() - first)
