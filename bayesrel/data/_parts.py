"""A spare part, and the stock of it."""

from typing import NamedTuple


class SparePart(NamedTuple):
    """One row of a parts list.

    Attributes
    ----------
    lead_time
        In the record's unit.
    mode
        The failure mode that uses it; empty if every failure does.
    per_job, per_pm
        How many a repair takes, and a PM. By default a PM takes as many as a repair if it renews, and otherwise none.
    """

    name: str
    lead_time: float
    mode: str = ""
    per_job: float = 1.0
    per_pm: float | None = None
    on_hand: float = 0.0
    on_order: float = 0.0
    service_level: float = 0.95
