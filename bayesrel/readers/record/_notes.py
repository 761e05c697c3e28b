"""What the reader has to say of a record once its tables are joined."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from bayesrel._errors import DataWarning
from bayesrel.data._table import Table
from bayesrel.readers.tables._source_table import SourceTable


@dataclass
class Notes:
    """Collects what the steps of reading did to the joined rows.

    Attributes
    ----------
    warnings
        Doubts that no default can remove.
    remarks
        What was done where only one reading is reasonable. These go in the ledger.
    left_out
        Positions of rows in the joined table, by the reason for leaving them out.
    """

    warnings: list[DataWarning] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    left_out: dict[str, np.ndarray] = field(default_factory=dict)

    def warn(self, code: str, message: str) -> None:
        self.warnings.append(DataWarning(message, code))

    def entered_in(self, tables: Sequence[SourceTable], joined: Table) -> list[SourceTable]:
        """Return the record's tables, with the remarks and the rows left out entered in their accounts."""
        tables = [replace(tables[0], remarks=(*tables[0].remarks, *self.remarks)), *tables[1:]]
        for why, rows in self.left_out.items():
            lines = joined.places(rows)
            tables = [
                table.counting_dropped(table.cells.index.isin(lines.get(table.source, ())), why) for table in tables
            ]
        return tables
