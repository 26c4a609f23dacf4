"""This module keeps parsed source models on disk, keyed by the content that they came from."""

import contextlib
import hashlib
import json
from collections.abc import Callable, Sequence
from dataclasses import astuple
from pathlib import Path
from typing import Any

import numpy as np

from geo_risk.common.folders import cache_folder
from geo_risk.common.messages import as_data, from_data
from geo_risk.common.notes import Code, Note
from geo_risk.files.writing import replacing
from geo_risk.sources.model import (
    RUPTURE_COLUMNS,
    Correction,
    Group,
    Ruptures,
    Source,
    SourceModel,
    Tectonic,
)

_ARRAYS = (*RUPTURE_COLUMNS, "patches")
_MODELS_KEPT = 8


def cached_model(content_key: str, parse: Callable[[], SourceModel]) -> SourceModel:
    """Return the stored model, or parse and store it. A damaged cache costs only time.

    The same goes for a cache that cannot be written.
    """
    digest = hashlib.sha256(content_key.encode())
    # The key covers this package's code, so that a mended parser is never bypassed.
    for module in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(module.read_bytes())
    path = cache_folder() / "parsed" / f"{digest.hexdigest()[:32]}.npz"
    with contextlib.suppress(Exception):  # damage can raise any kind
        return _load(path)
    model = parse()
    with contextlib.suppress(OSError):
        _store(model, path)
    return model


def _load(path: Path) -> SourceModel:
    with path.open("rb") as stream, np.load(stream) as stored:
        rows, start_year, notes = json.loads(stored["table"].tobytes())
        ruptures = Ruptures(**{name: stored[name] for name in _ARRAYS})
    sources = tuple(
        Source(
            source_id,
            name,
            Group(*group),
            Tectonic(tectonic),
            Correction(correction),
            japanese_name,
        )
        for source_id, name, group, tectonic, correction, japanese_name in rows
    )
    groups = tuple(dict.fromkeys(source.group for source in sources))
    warnings, renewal_notes, assumptions, credits = notes
    return SourceModel(
        sources,
        groups,
        ruptures,
        _decoded(warnings),
        tuple(from_data(assumptions)),
        tuple(from_data(credits)),
        start_year,
        _decoded(renewal_notes),
    )


def _coded(notes: Sequence[Note]) -> list[list[str]]:
    return [[note.code.name, note] for note in notes]


def _decoded(coded_notes: Sequence[Any]) -> tuple[Note, ...]:
    return tuple(Note(Code[code], from_data(text)) for code, text in coded_notes)


def _store(model: SourceModel, path: Path) -> None:
    coded_notes = [_coded(model.warnings), _coded(model.renewal_notes)]
    notes = as_data([*coded_notes, list(model.assumptions), list(model.credits)])
    table = json.dumps([[astuple(source) for source in model.sources], model.start_year, notes])
    arrays = {name: getattr(model.ruptures, name) for name in _ARRAYS}
    with replacing(path) as stream:
        np.savez(stream, table=np.frombuffer(table.encode(), np.uint8), **arrays)
    oldest_first = sorted(path.parent.glob("*.npz"), key=lambda file: file.stat().st_mtime)
    for stale in oldest_first[:-_MODELS_KEPT]:
        stale.unlink()
