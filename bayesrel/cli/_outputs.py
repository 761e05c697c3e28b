"""The flags that say what a command is to write."""

from pathlib import Path
from typing import Annotated

from typer import Option

Json = Annotated[bool, Option("--json", help="Print one JSON object.")]
Report = Annotated[Path | None, Option(metavar="FILE.html", help="Also write a self-contained HTML report.")]
MainPage = Annotated[
    Path | None, Option(metavar="FILE.html", help="The page to write. By default, FILE's name with .html, here.")
]
SavedFit = Annotated[Path | None, Option(metavar="FILE.nc", help="Save the fit, as netCDF.")]
