"""This module tells a table by mesh code from its first rows, and finds its two columns."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from geo_risk.common.errors import InputError, listing
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog, account_of, warn
from geo_risk.common.text import key_of, parse_number, plain
from geo_risk.files.choices import chosen
from geo_risk.files.disk import StoredFile
from geo_risk.files.tables.cells import SheetRow, Worksheet, filled_cells
from geo_risk.files.tables.header_search import HEADER_SEARCH_ROWS, SAMPLE_ROWS
from geo_risk.files.tables.headers import Matching, headings_of, is_unit
from geo_risk.shaking.recorded.classes import class_named
from geo_risk.shaking.recorded.meshes.codes import KM_DIGITS, is_rounded_code, mesh_code_in
from geo_risk.shaking.recorded.stations.sites import POSITION

MOST_INTENSITY = 8.0
"""The strongest cells of the official maps are a little over 7."""
_ROLES = {**POSITION, "mesh": (), "intensity": ()}
_MESH_HEADER = re.compile(r"mesh|メッシュ|^code$")
_INTENSITY_HEADERS = (
    re.compile(r"計測震度|^avesi$|instrumental|^ijma$"),
    re.compile(r"震度(?!階)|intensity(?!class)|shindo"),
    re.compile(r"震度階|jmaclass|intensityclass"),
)
"""The best comes first."""
_NOT_THE_INTENSITY = re.compile(r"基盤|増分|確率|差|bedrock|increment|probability|mmi|mercalli")
_OTHER_QUANTITY = re.compile(
    r"^(si|pl|pg[av]|a[rv][vs]|jcode|amp)|速度|液状化|沈下|浸水|増幅|標高|人口|率|数|depth"
)
_JSHIS_SCENARIO_COLUMNS = 6
_LEAST_CROWD = 10


@dataclass(frozen=True)
class MeshColumns:
    """MeshColumns say where a sheet has its mesh codes, and what stands above and beside them."""

    first_line: int
    """This is the number of the first line below the header."""
    code: int
    matching: Matching

    def label(self, place: int) -> str:
        return self.matching.headings[place].label

    @property
    def may_have_intensity(self) -> bool:
        return bool(self._intensity_places()) or self._is_followed_by_intensity()

    def intensity(self, file: StoredFile, log: RunLog) -> int:
        """Return the place of the intensity at the surface, and enter the columns as used."""
        places = self._intensity_places() or self._guess(file, log)
        if len(places) > 1:
            headings = [self.matching.headings[place] for place in places]
            names = [f"{heading.name!r} ({heading.letter})" for heading in headings]
            cause = msg("several columns could be {role}: {names}", role="intensity", names=names)
            remedy = msg(
                "Choose one with `columns`, as {role}={letter}.",
                role="intensity",
                letter=headings[0].letter,
            )
            raise InputError(cause, remedy, file=file)
        account = account_of(file.path)
        account.found("columns", map(self.label, range(len(self.matching.headings))))
        account.used("columns", [self.label(self.code), self.label(places[0])])
        return places[0]

    def _intensity_places(self) -> list[int]:
        if role := self.matching.roles.get("intensity"):
            return [role.places[0]]
        names = [plain(heading.name).casefold() for heading in self.matching.headings]
        usable = [
            place
            for place, name in enumerate(names)
            if place != self.code and not _NOT_THE_INTENSITY.search(name)
        ]
        for header in _INTENSITY_HEADERS:
            if places := [place for place in usable if header.search(key_of(names[place]))]:
                return places
        # J-SHIS's scenario maps end in the intensity, even where they head it SI.
        named = [place for place, name in enumerate(names) if name]
        is_jshis = key_of(names[0]) == "code" and len(named) == _JSHIS_SCENARIO_COLUMNS
        return named[-1:] if is_jshis and self._looks_like_intensity(named[-1]) else []

    def _guess(self, file: StoredFile, log: RunLog) -> list[int]:
        """Take the column after the code, where Tokyo's maps have the intensity."""
        place = self.code + 1
        headings = self.matching.headings
        if not self._is_followed_by_intensity():
            cause = msg(
                "the table has mesh codes, but no column of intensity among {headers}",
                headers=listing((repr(heading.label) for heading in headings), 12),
            )
            remedy = msg(
                "Head the JMA intensity at the surface 計測震度, or choose it with `columns`, as "
                "intensity=HEADER."
            )
            raise InputError(cause, remedy, file=file)
        warning = msg(
            "{file}: the column {header!r} is read as {role}.",
            file=file.name,
            header=self.label(place),
            role="intensity",
        )
        log.warn(Code.INPUT_INTERPRETED, warning)
        return [place]

    def _is_followed_by_intensity(self) -> bool:
        place = self.code + 1
        headings = self.matching.headings
        name = plain(headings[place].name).casefold() if place < len(headings) else ""
        is_other = _OTHER_QUANTITY.search(name) or _NOT_THE_INTENSITY.search(name)
        return not is_other and self._looks_like_intensity(place)

    def _looks_like_intensity(self, place: int) -> bool:
        """Whole numbers alone might be ranks of anything, so they do not count."""
        texts = self.matching.values(place)
        numbers = [number for number in map(parse_number, texts) if number and number > 0]
        if not numbers:
            return any(map(class_named, texts))
        return max(numbers) <= MOST_INTENSITY and any(number % 1 for number in numbers)


def mesh_columns(sheet: Worksheet) -> MeshColumns | None:
    """Return the columns of a table by mesh code, or None for any other table."""
    lines = sheet.lines[: HEADER_SEARCH_ROWS + SAMPLE_ROWS]
    first = next((row for row, line in enumerate(lines) if _is_row_of_map(line)), None)
    if first is None or chosen().is_waived("mesh"):
        return None
    sample = [line.cells for line in lines[first:]]
    header_rows = _header_rows(lines[:first], width=len(filled_cells(sample[0])))
    width = max(map(len, [sample[0], *header_rows]))
    letters = [sheet.letter(place) for place in range(width)]
    matching = Matching(headings_of(header_rows or [[]], letters), sample)
    matching.match(_ROLES, {})
    code = _code_place(matching)
    if code is None:
        return None
    # A table with positions has always been read as stations, and studies rely on that.
    if {"lon", "lat"} <= matching.roles.keys() and "mesh" not in matching.roles:
        _warn_if_crowded(matching, code)
        return None
    return MeshColumns(lines[first].number, code, matching)


def _could_be_code(text: str) -> bool:
    return bool(mesh_code_in(text)) or is_rounded_code(text)


def _is_row_of_map(line: SheetRow) -> bool:
    is_comment = line.cells[0].lstrip().startswith("#")
    has_value = len(line.cells) > 1
    return has_value and not is_comment and any(map(_could_be_code, line.cells))


def _header_rows(above: Sequence[SheetRow], width: int) -> list[list[str]]:
    """Return the lowest row that is no remark, with the row of units below it if there is one."""
    rows = [line.cells for line in above if len(filled_cells(line.cells)) >= min(width, 2)]
    has_units = len(rows) > 1 and all(map(is_unit, filled_cells(rows[-1])))
    return rows[-2:] if has_units else rows[-1:]


def _code_place(matching: Matching) -> int | None:
    """Return the column of mesh codes. Of several, the finest counts."""
    if role := matching.roles.get("mesh"):
        return role.places[0]
    ranks = {}
    for place in matching.free_places:
        texts = matching.values(place)
        codes = [text for text in texts if _could_be_code(text)]
        if len(codes) * 2 >= len(texts) > 0:
            is_headed = bool(_MESH_HEADER.search(key_of(matching.headings[place].name)))
            ranks[place] = (is_headed, len(codes[0]))
    return max(ranks, key=ranks.__getitem__, default=None)


def _warn_if_crowded(matching: Matching, code: int) -> None:
    """Stations may have mesh codes beside their positions, but do not crowd as cells do."""
    header = matching.headings[code].label
    codes = {found.digits for text in matching.values(code) if (found := mesh_code_in(text))}
    km_meshes = {digits[:KM_DIGITS] for digits in codes}
    is_crowded = len(codes) >= max(_LEAST_CROWD, 2 * len(km_meshes))
    if is_crowded and re.search("mesh|メッシュ", key_of(header)):
        warning = msg(
            "The shaking has positions, so it is read as the records of stations. If it is an "
            "official map by mesh code, add mesh={header} to `columns`.",
            header=header,
        )
        warn(Code.INPUT_INTERPRETED, warning)
