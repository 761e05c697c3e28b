"""Durations of a day or more in cells that are formatted as a time of day, which come back as dates near day zero."""

from datetime import date, datetime, time, timedelta
from typing import Any

from bayesrel.data._table import SHOWN_AS_DATE

_LAST_YEAR = 1920  # of any duration: 180,000 hours
# Excel counts a 29 February 1900, which never was. Both it and the day before come back as this.
_AMBIGUOUS_DAY = date(1900, 2, 28)


def restore_long_durations(rows: list[list[Any]], from_1904: bool) -> None:
    """Write such cells as `30:00:00`, in place. If nothing shows that they are durations, mark them unreadable."""
    for column in range(max(map(len, rows))):
        cells = [row[column] if column < len(row) else "" for row in rows]
        kinds = set(map(type, cells))
        if not kinds & {date, datetime} or any(isinstance(cell, date) and cell.year > _LAST_YEAR for cell in cells):
            continue
        days = {at: cell for at, cell in enumerate(cells) if isinstance(cell, date)}
        are_durations = bool(kinds & {time, timedelta})
        # One day throughout, such as 1900-01-01, is a placeholder.
        if not are_durations and datetime not in kinds and len(set(days.values())) == 1:
            continue
        for at, cell in days.items():
            moment = cell if isinstance(cell, datetime) else datetime.combine(cell, time())
            is_known = are_durations and moment.date() != _AMBIGUOUS_DAY
            rows[at][column] = _as_hours(moment - _day_zero(moment, from_1904)) if is_known else f"####{SHOWN_AS_DATE}"


def _day_zero(moment: datetime, from_1904: bool) -> datetime:
    if from_1904:
        return datetime(1904, 1, 1)
    return datetime(1899, 12, 31 if moment.date() < _AMBIGUOUS_DAY else 30)


def _as_hours(length: timedelta) -> str:
    minutes, seconds = divmod(round(length.total_seconds()), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
