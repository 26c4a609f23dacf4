"""A fitted library as a TOML file."""

from typing import Any

import tomli_w

from geo_risk.vulnerability.library import FORMAT, Library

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
