"""The files that the public functions take first."""

from typing import Annotated, Any

from bayesrel._options import Argument

RecordFile = Annotated[Any, Argument("FILE", "The record: a CSV or Excel table of system, time, event.")]
FitOrRecord = Annotated[
    Any, Argument("[FILE]", "A saved fit or a record. Without one, --fix or --prior every parameter.")
]
WearFile = Annotated[Any, Argument("FILE", "A table of system, time, value, and optionally stress.")]
