"""`fit`, which fits a structure library to an operator's own records."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tomli_w

from geo_risk.commands.fit import trial_library
from geo_risk.commands.fit.evidence import Evidence
from geo_risk.commands.fit.ledger import Ledger
from geo_risk.commands.fit.posterior import Posterior
from geo_risk.commands.fit.priors import priors
from geo_risk.commands.fit.settings import FitSettings
from geo_risk.common.account import Account
from geo_risk.common.arrays import Floats
from geo_risk.common.errors import GeoRiskWarning, InputError
from geo_risk.common.messages import msg, say, term
from geo_risk.common.notes import Note
from geo_risk.common.runlog import Progress
from geo_risk.files.choices import Choices
from geo_risk.files.documents import validate
from geo_risk.files.writing import write_whole
from geo_risk.study.settings.option import PathLike
from geo_risk.vulnerability.library import FORMAT, Library

_HEADING = (
    "# Written by `geo-risk fit`. docs/reference/library.md explains the fields, "
    "and docs/how-to/fitting.md the fit.\n"
    "# Medians are surface PGV in cm/s. "
    "Each table marks its numbers as published, fitted or assumed.\n"
)


@dataclass
class FitResult:
    """A FitResult holds a fitted library, which any command takes as `library`."""

    library: Library
    numbers: pd.DataFrame
    """Each fitted number has its `value`, the `factor` of one standard deviation, its `prior` and
    its `meaning`."""
    rows: int
    earthquakes: int
    text: str = field(repr=False)
    """This is the library as TOML."""
    notes: list[Note] = field(repr=False)
    accounts: list[Account] = field(default_factory=list, repr=False)
    """Each of the three files has an account of what was read from it, and what was left."""

    def save(self, path: PathLike) -> Path:
        """Write the library to a new TOML file."""
        path = Path(path)
        require_new(path)
        path.parent.mkdir(parents=True, exist_ok=True)
        write_whole(path, self.text.encode())
        return path


def require_new(path: Path) -> None:
    if path.exists():
        remedy = msg("Name a new file for the library.")
        raise InputError(msg("this exists already"), remedy, file=path)


def fit(
    records: PathLike,
    *,
    name: str = "fitted",
    ground: PathLike | None = None,
    vs30: float | None = None,
    track_map: PathLike | None = None,
    station_list: PathLike | None = None,
    encoding: str | None = None,
    sheets: str | Sequence[str] = (),
    columns: Mapping[str, str] | str | Sequence[str] | None = None,
    ignore_qualifiers: bool = False,
    progress: Progress | None = None,
) -> FitResult:
    """Fit a structure library to records of closures, repair costs and counts of damage.

    Parameters
    ----------
    records
        A folder with a ledger, its earthquakes and its sections, as docs/how-to/fitting.md
        describes.
    name
        What results will call the library.
    ground
        J-SHIS's 250 m meshes, a GeoTIFF, or ``"sketch"``, as for `scenario`.
    vs30
        Uniform ground, in place of `ground`.
    track_map
        GSI's vector tiles, or ``"none"``, as for `scenario`.
    station_list
        For the earthquakes whose shaking is a JMA telegram.
    encoding
        Of the folder's files, if it is not detected.
    sheets
        The sheets to read, if a table is a workbook.
    columns
        The header of the column that has a role, as in ``{"cost": "Works (million JPY)"}``.
    ignore_qualifiers
        Pass over an unknown word in a header's brackets, with a warning.
    progress
        Called with a step's name, its parts done and its parts in all.

    Returns
    -------
    FitResult
        With the library in `library`, and the fitted numbers in `numbers`. Its `notes` name every
        row and column that was not used.

    Raises
    ------
    InputError
        For input that cannot be used, with the file, the place, the cause and the remedy.

    Examples
    --------
    >>> fit("no-such-folder")  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    geo_risk.common.errors.InputError: no-such-folder: there is not exactly one file named ...
    """
    given = {"sheets": sheets, "columns": columns, "ignore_qualifiers": ignore_qualifiers}
    settings = validate(FitSettings, {"records": records, **given})
    choices = Choices(
        sheets=settings.sheets,
        columns=settings.columns,
        ignore_qualifiers=settings.ignore_qualifiers,
    )
    options = {"ground": ground, "vs30": vs30, "track_map": track_map}
    ledger = Ledger.read(Path(records), encoding, station_list, choices, **options)
    for note in ledger.log.warnings:
        warnings.warn(say(note), GeoRiskWarning, stacklevel=2)
    # The same records must give the same library as in earlier releases, which had one crew.
    evidence = replace(Evidence.of(ledger, progress), has_one_crew=True)
    if progress:
        progress(msg("Fitting"), 0, 1)
    return replace(fitted(evidence, name), accounts=list(ledger.log.accounts.values()))


def fitted(evidence: Evidence, name: str, edition: int | None = None) -> FitResult:
    """Return the library that best explains the evidence. Only a built-in one has an edition."""
    posterior = Posterior(evidence)
    values = posterior.most_probable()
    covariance = posterior.covariance(values)
    document = trial_library.document(values, covariance, name)
    document = trial_library.with_records(document, evidence.longest_closures())
    numbers = _numbers_table(values, covariance)
    if evidence.has_one_crew:
        del document["closure"]["crew_km"], document["closure"]["fitted"]["crew_km"]
        numbers = numbers.drop("crew_km")
    if edition is not None:
        document = trial_library.as_shipped(document, edition)
    return FitResult(
        library=Library.model_validate(document),
        numbers=numbers,
        rows=len(evidence.rows),
        earthquakes=evidence.rows["quake"].nunique(),
        text=library_text(document),
        notes=evidence.notes,
    )


def _numbers_table(values: trial_library.Values, covariance: Floats) -> pd.DataFrame:
    names = list(values)
    factors = np.exp(np.sqrt(np.diag(covariance)))
    meanings = [term(unknown.meaning) for unknown in priors().unknowns.values()]
    columns = {
        "value": pd.Series(values),
        "factor": pd.Series(factors, names),
        "prior": pd.Series(trial_library.PRIOR),
        # As plain strings, the meanings could no longer be said in Japanese.
        "meaning": pd.Series(meanings, names, dtype=object),
    }
    return pd.DataFrame(columns)


def library_text(document: trial_library.Toml) -> str:
    """Return the text of a library's file, with its numbers to four significant figures."""
    content = Library.model_validate(document).model_dump(mode="json", exclude_defaults=True)
    return _HEADING + tomli_w.dumps({"format": FORMAT, "unit": "million JPY", **_rounded(content)})


def _rounded(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _rounded(inner) for key, inner in value.items()}
    if isinstance(value, list):
        return [_rounded(item) for item in value]
    return float(f"{value:.4g}") if isinstance(value, float) else value
