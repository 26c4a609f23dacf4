"""A reading of files gives lines to add to a project, or assets to lay on the lines that it has."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from geo_risk.commands.route.command import RouteResult, editable_lines
from geo_risk.common.errors import InputError
from geo_risk.common.text import printable
from geo_risk.workbench.lines_file import Document
from geo_risk.workbench.register.line_assets import MEMBER, Feature, assets_by_line


@dataclass(frozen=True)
class FilesRead:
    lines: RouteResult | None
    """These were read without the register, so that they are as before once it is removed."""
    with_register: RouteResult | None = None
    are_offered: bool = False
    """The lines were not dropped, but are those of the national network that the register names."""

    @property
    def shown(self) -> RouteResult:
        """Return the result that has all the notes."""
        result = self.with_register or self.lines
        assert result
        return result

    @cached_property
    def assets(self) -> Mapping[str, list[Feature]]:
        return assets_by_line(self.with_register) if self.with_register else {}

    def new_lines(self) -> list[dict[str, Any]]:
        """Return the lines as `editable_lines` does, each with its assets if it has any."""
        lines = editable_lines(self.lines) if self.lines else []
        for line in lines:
            if assets := self.assets.get(line["properties"]["name"]):
                line[MEMBER] = assets
        return lines

    def laid_on(self, document: Document) -> list[Feature]:
        """Return the project's lines that get assets, as they are now."""
        if self.lines:
            return []
        return [
            feature
            for feature in document["features"]
            if feature["geometry"]["type"] == "LineString"
            and printable(feature["properties"]["name"]) in self.assets
        ]

    def assets_for(self, line: Feature) -> list[Feature]:
        return self.assets[printable(line["properties"]["name"])]


def without_unmet(
    choices: Mapping[str, Sequence[str]], error: InputError
) -> dict[str, Sequence[str]]:
    """Return the choices without the one that an error says no file has. Raise any other error."""
    setting = str(error.place)
    unmet = error.cause.values.get("name")
    given = choices.get(setting, ())
    kept = [choice for choice in given if unmet not in (choice, choice.partition("=")[2])]
    if len(kept) == len(given):
        raise error
    return {**choices, setting: kept}
