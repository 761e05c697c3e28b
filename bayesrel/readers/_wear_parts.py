"""Finding where the worn part behind a tag was replaced by a new one."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from bayesrel.data._stress import REPLACED, SHOCK, WORN
from bayesrel.readers._wear_events import FAILED

_PLAINLY = 5.0  # standard deviations of the scatter
_SD_PER_MAD, _SD_PER_MEAN_DEVIATION = 1.4826, 1.2533
_ENOUGH_RISES = 8


class Parts(NamedTuple):
    """The parts behind the tags, with an entry for each row.

    Attributes
    ----------
    number, is_current
        Which of its tag's parts the row is of, counted from 0, and whether that is the last.
    fitted_at
        When that part was put in; NaN for a tag's first.
    fell_back
        Whether the row is a reading that fell back to new, with no event to say why.
    """

    number: np.ndarray
    is_current: np.ndarray
    fitted_at: np.ndarray
    fell_back: np.ndarray


def parts_of(system: np.ndarray, times: np.ndarray, values: np.ndarray, events: np.ndarray) -> Parts:
    """Split each tag's rows at its replacements, and where its wear falls back to new. NaN is no reading."""
    rows = pd.DataFrame({"system": system, "time": times, "wear": values, "event": events})
    rows = rows.sort_values(["system", "time"], kind="stable")
    rows["wear"] *= _direction(rows)
    rows["new"] = rows.groupby("system")["wear"].transform("first")
    rows = _with_replacements(rows)
    rows["part"] = (rows["fitted_at"].notna() | ~rows["system"].duplicated()).cumsum()
    found = _falls_to_new(rows.dropna(subset="wear"))
    rows["fitted_at"] = rows["fitted_at"].fillna(found)
    number = rows["fitted_at"].notna().groupby(rows["system"]).cumsum()
    columns = (
        number,
        number == number.groupby(rows["system"]).transform("max"),
        rows.groupby("system")["fitted_at"].ffill(),
        pd.Series(rows.index.isin(found.index), rows.index),
    )
    return Parts(*(column.sort_index().to_numpy() for column in columns))


def _scatter(changes: pd.Series) -> float:
    """Return a standard deviation that a few large changes do not sway."""
    return float(_SD_PER_MAD * (changes - changes.median()).abs().median())


def _direction(rows: pd.DataFrame) -> float:
    """Return 1 if the readings rise with wear, and -1 if they fall. Jumps are set aside, since renewals are such."""
    changes = rows.dropna(subset="wear").groupby("system")["wear"].diff().dropna()
    steady = changes[(changes - changes.median()).abs() <= _PLAINLY * _scatter(changes)]
    moves = np.sign(changes[changes != 0])
    return -1.0 if (moves.mean() if abs(moves.mean()) > 0.3 or not steady.sum() else steady.sum()) < 0 else 1.0


def _with_replacements(rows: pd.DataFrame) -> pd.DataFrame:
    """Add `fitted_at` on the first row after each recorded replacement, with the old part's rows put first.

    A reading at the time of a replacement is the new part's if it has given back half of the wear.
    """
    moments, tags = [rows["system"], rows["time"]], rows["system"]
    is_first_moment = rows["time"] == rows.groupby("system")["time"].transform("first")
    at_change = (rows["event"] == REPLACED).groupby(moments).transform("any") & ~is_first_moment
    before = rows["wear"].mask(at_change).groupby(tags).ffill()
    is_new = at_change & (before - rows["wear"] >= ((before - rows["new"]) / 2).clip(lower=0))
    # The record of a part that failed is closed, so its later replacement opens the next.
    follows_failure = rows["event"].groupby(tags).shift().isin((SHOCK, WORN, FAILED))
    is_new |= (rows["event"] == REPLACED) & follows_failure & (rows["time"].diff() > 0) & rows["wear"].isna()
    rows = rows.assign(is_new=is_new, is_old=at_change & ~is_new)
    rows = rows.sort_values(["system", "time", "is_new"], kind="stable")
    earlier = rows.groupby("system")[["time", "is_new", "is_old"]].shift()
    is_later = rows["time"] > earlier["time"]
    opens_now = rows["is_new"] & (is_later | earlier["is_new"].ne(True))
    has_no_new_row = earlier["is_old"].eq(True) & is_later
    return rows.assign(fitted_at=rows["time"].where(opens_now, earlier["time"].where(has_no_new_row)))


def _falls_to_new(readings: pd.DataFrame) -> pd.Series:
    """Return when each unrecorded new part was put in, by the row of its first reading.

    That reading gives back at least half of the wear, and by far more than the gauge errs. One wild reading does not
    count: the fall must not undo a spike, nor be undone by the next reading.
    """
    wear, parts = readings["wear"], readings.groupby("part")
    changes, gaps = parts["wear"].diff(), parts["time"].diff()
    fall, before = -changes, wear - changes
    is_candidate = (fall > 0) & (fall >= (before - readings["new"]) / 2)
    ordinary = changes.notna() & ~is_candidate
    if not is_candidate.any() or not changes[ordinary].sum() > 0 or not gaps[ordinary].sum() > 0:
        return pd.Series(dtype=float)
    speed = changes[ordinary].sum() / gaps[ordinary].sum()
    surprises = changes - speed * gaps
    undoes_spike = parts["wear"].shift(2) - wear < fall / 4
    is_undone = surprises.groupby(readings["part"]).shift(-1) > fall / 2
    # A slight dip while a unit is all but new is no renewal, and shows that the gauge errs.
    is_slight = fall < changes[ordinary].median() / 2
    is_candidate &= ~undoes_spike & ~is_undone & ~is_slight
    others = changes[changes.notna() & ~is_candidate]
    least = _beyond_noise(surprises.dropna(), others)
    gained = (wear - parts["wear"].cummin()).max()
    is_renewal = is_candidate & (fall > least) & (gained > least)
    ages = np.minimum((wear - readings["new"]).clip(lower=0) / speed, gaps)
    return (readings["time"] - ages)[is_renewal]


def _beyond_noise(surprises: pd.Series, others: pd.Series) -> float:
    """Return the least fall that noise cannot explain. `others` are the changes that could be no renewal."""
    # Few changes tell little of their own scatter, and the median deviation uses under half of what they tell.
    factor = max(_PLAINLY, special.stdtrit(0.4 * len(surprises), 0.999))
    gauge_step = others[others != 0].abs().min() if (others == 0).any() else 0.0
    # The median deviation of a few changes can be tiny by chance, where their mean deviation is not.
    scatter = max(_scatter(surprises), _SD_PER_MEAN_DEVIATION * surprises[others.index].abs().mean())
    least = max(factor * scatter, _PLAINLY * gauge_step)
    # A gauge that never otherwise stands still or goes back has shown no error of its own. In a short record that
    # can be luck, so the changes must then be alike too.
    is_steady = len(others) >= _ENOUGH_RISES or (len(others) > 2 and others.max() < 3 * others.min())
    return float(min(least, 1.5 * others.median()) if is_steady and (others > 0).all() else least)
