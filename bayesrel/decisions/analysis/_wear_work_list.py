"""The work list for readings of wear: which units to replace, and which to measure again."""

import numpy as np
import pandas as pd

from bayesrel.inference._fit import Fit, lives_in_service

REPLACE, MEASURE_NOW, MEASURE_SOON = "replace now", "measure now, or replace", "measure again soon, or replace"
_AT_RISK = 0.05  # a chance of reaching the level, as at the low end of a 90% interval


def wear_work_list(fit: Fit, reliability: pd.Series) -> pd.DataFrame:
    """Add to each unit's remaining life its `action`, and when that is `due_in`. The most pressing come first.

    `reliability` is each working unit's chance of not reaching the level within the horizon.
    """
    lives = lives_in_service(fit)
    chance, failed = 1 - reliability.reindex(lives.index, fill_value=0.0), lives["failed"]
    is_read, is_at_risk = ~lives.index.isin(fit.readings.long_unread), chance > _AT_RISK
    due_in = lives["low"].where(is_at_risk).mask(failed, 0.0)
    actions = np.select(
        [failed & is_read, due_in <= 0, is_at_risk], [REPLACE, MEASURE_NOW, MEASURE_SOON], "nothing planned"
    )
    table = lives.assign(action=actions, due_in=due_in, chance_of_failing=chance)
    return table.sort_values(["due_in", "median"], kind="stable")
