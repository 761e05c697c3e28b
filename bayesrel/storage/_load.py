"""Opening a saved fit of any kind."""

import os
from collections.abc import Sequence
from typing import Any

from bayesrel._writing import FilePath

_NETCDF = b"\x89HDF"


def load(path: FilePath, *, pieces: Sequence[Any] = ()) -> Any:
    """Open a fit that `Fit.save` or the command line wrote, under any supported ArviZ.

    Parameters
    ----------
    pieces
        Your own `Baseline` and `Effect` classes, if the model has any. A saved fit holds no code, and imports none.

    Raises
    ------
    InputError
        If the file is damaged, or a piece is missing or has changed since the fit was saved.

    Examples
    --------
    >>> import tempfile, bayesrel as br
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     br.fit(br.datasets.load("software"), "minimal", sampler="direct", seed=7).save(f"{folder}/fit.nc")
    ...     br.load(f"{folder}/fit.nc").seed
    7
    """
    from bayesrel.storage._file import read_fit

    return read_fit(path, pieces)


def is_saved_fit(path: FilePath) -> bool:
    """By its name or, unless it is a pipe, by its first bytes."""
    if os.fspath(path).lower().endswith(".nc"):
        return True
    if not (os.path.isfile(path) and os.access(path, os.R_OK)):
        return False
    with open(path, "rb") as file:
        return file.read(len(_NETCDF)) == _NETCDF
