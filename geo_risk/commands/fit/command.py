"""A structure library, fitted to an operator's own records."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tomli_w

from geo_risk.commands.fit import trial_library
from geo_risk.commands.fit.evidence import Evidence
from geo_risk.commands.fit.ledger import Ledger
from geo_risk.commands.fit.posterior import Posterior
from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.common.runlog import Progress
from geo_risk.files.writing import write_whole
from geo_risk.study.settings.option import PathLike
from geo_risk.vulnerability.library import FORMAT, Library


@dataclass
class FitResult:
    """A fitted library, which any command takes as `library`."""

    library: Library
    numbers: pd.DataFrame
    """Each fitted number: its `value`, the `factor` of one standard deviation, its `prior` and its `meaning`."""
    rows: int
    earthquakes: int
    text: str = field(repr=False)
    """The library as TOML."""
    notes: list[str] = field(repr=False)

    def save(self, path: PathLike) -> Path:
        """Write the library to a new TOML file."""
        require_new(path := Path(path))
        path.parent.mkdir(parents=True, exist_ok=True)
        write_whole(path, self.text.encode())
        return path


def require_new(path: Path) -> None:
    if path.exists():
        raise InputError(
            msg("this exists already"), msg("Name a new file for the library."), file=path
        )


def fit(
    records: PathLike,
    *,
    name: str = "fitted",
    ground: PathLike | None = None,
    vs30: float | None = None,
    track_map: PathLike | None = None,
    station_list: PathLike | None = None,
    encoding: str | None = None,
    progress: Progress | None = None,
) -> FitResult:
    """Fit a structure library to records of closures, repair costs and counts of damage.

    Parameters
    ----------
    records
        A folder with a ledger, its earthquakes and its sections, as docs/how-to/fitting.md describes.
    name
        What results will call the library.
    ground
        As for `scenario`.
    vs30
        Uniform ground, in place of `ground`.
    track_map
        As for `scenario`.
    station_list
        For the earthquakes whose shaking is a JMA telegram.
    encoding
        Of the folder's files, if it is not detected.
    progress
        Called with a step's name, its parts done and its parts in all.

    Returns
    -------
    FitResult
        With the library in `library`, and the fitted numbers in `numbers`.

    Raises
    ------
    InputError
        For input that cannot be used, with the file, the place, the cause and the remedy.

    Examples
    --------
    >>> fit("no-such-folder")  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    geo_risk.common.errors.InputError: no-such-folder: there is not exactly one file named like quakes.tsv...
    """
    ledger = Ledger.read(
        Path(records), encoding, station_list, ground=ground, vs30=vs30, track_map=track_map
    )
    evidence = Evidence.of(ledger, progress)
    if progress:
        progress(msg("Fitting"), 0, 1)
    return fitted(evidence, name)


def fitted(evidence: Evidence, name: str, **more: Any) -> FitResult:
    posterior = Posterior(evidence)
    values = posterior.most_probable()
    covariance = posterior.covariance(values)
    document, unknowns = (
        trial_library.document(values, covariance, name) | more,
        trial_library.UNKNOWNS.values(),
    )
    numbers = pd.DataFrame(
        {
            "value": values,
            "factor": dict(zip(values, np.exp(np.sqrt(np.diag(covariance))), strict=True)),
            "prior": trial_library.PRIOR,
        }
    ).assign(meaning=pd.Series([one.meaning for one in unknowns], [*values], object))
    rows = evidence.rows
    library, text = Library.model_validate(document), library_text(document)
    return FitResult(library, numbers, len(rows), rows["quake"].nunique(), text, evidence.notes)


_HEADING = """\
# Written by `geo-risk fit`. docs/reference/library.md explains the fields, and docs/how-to/fitting.md the fit.
# Medians are surface PGV in cm/s. Each table marks its numbers as published, fitted or assumed.
"""


def library_text(document: dict[str, Any]) -> str:
    content = Library.model_validate(document).model_dump(mode="json", exclude_defaults=True)
    return _HEADING + tomli_w.dumps({"format": FORMAT, "unit": "million JPY", **_rounded(content)})


def _rounded(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _rounded(part) for key, part in value.items()}
    if isinstance(value, list):
        return [*map(_rounded, value)]
    return float(f"{value:.4g}") if isinstance(value, float) else value
