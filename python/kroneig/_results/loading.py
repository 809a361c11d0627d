"""Read any file of the package."""

import os
from typing import Any

from . import files, sweep_files
from .result import EigenResult
from .sweeps import SweepResult


def load(path: str | os.PathLike[str]) -> Any:
    """Read what the ``save`` of a result or of a sweep wrote. No code in the file is ever run.

    Parameters
    ----------
    path : str or path-like

    Returns
    -------
    EigenResult, or a sequence of them as from `sweep`

    Raises
    ------
    ValueError
        If the file is damaged, holds something else, or has a newer format than this release.

    Examples
    --------
    >>> import tempfile
    >>> import kroneig as ke
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     ke.eigsh(ke.gallery.quadratic(100), k=2).save(f"{folder}/modes.npz")
    ...     ke.load(f"{folder}/modes.npz").eigenvalues.round(2)
    array([ 5.06, 12.48])
    """
    with files.opened(path) as archive:
        if not archive.has("sweep"):
            return EigenResult(**vars(archive.record()))
        parameters, errors, records, *rest = sweep_files.read(archive)
    results = tuple(record and EigenResult(**vars(record)) for record in records)
    return SweepResult(parameters, errors, results, *rest)
