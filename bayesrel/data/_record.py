"""What all records have, whatever they hold."""

from typing import ClassVar

from bayesrel._errors import BayesrelWarning
from bayesrel.data._ledger import Ledger


class Record:
    """A table as it was read: a `History`, `Cycles`, `WearReadings`, a `StressLog` or a `ShockRecord`.

    Attributes
    ----------
    kind : str
        ``"failures"``, ``"cycles"``, ``"wear"``, ``"stress"`` or ``"shocks"``.
    time_unit : str or None
        The unit of its times, if that is known.
    ledger : Ledger
        What became of every sheet, column and row.
    warnings : tuple of BayesrelWarning
        What was doubtful in reading it.
    """

    kind: ClassVar[str]
    time_unit: str | None
    ledger: Ledger
    warnings: tuple[BayesrelWarning, ...]
