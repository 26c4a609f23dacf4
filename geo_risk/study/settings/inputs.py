"""These settings say how files are read, which lines they give, and what those are built of."""

import os
import re
from pathlib import Path
from typing import Annotated, Any, ClassVar

from pydantic import BeforeValidator, Field

from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.common.text import plain
from geo_risk.routes.profile.ways import BUILDS, Build, build_named
from geo_risk.routes.structures.traits import (
    DesignName,
    Traits,
    design_named,
    electrification_named,
    railway_kind_named,
    yes_or_no,
)
from geo_risk.routes.structures.vocabulary import Electrified, RailwayKind
from geo_risk.study.settings.base import CommandSettings
from geo_risk.study.settings.option import (
    AS_TEXT,
    ONE_OR_MANY,
    POSITIONAL,
    Option,
)

_FOLDER_OR_SUFFIX = re.compile(r"[/\\]|\.[A-Za-z]+$")
_ALL_STATED = msg("every structure along the routes is stated")
_NO_PROFILE = msg("no new track is laid on terrain")
OTHER_LINES = "*"
"""In `build`, this stands for every line that is not named."""
_NO_TRAITS = msg(
    "the input states this everywhere, or the library tells no classes and designs apart"
)


def _headers_by_role(value: Any) -> Any:
    """Read ROLE=HEADER, a list of such pairs, or a dict."""
    if isinstance(value, str):
        value = [value]
    if isinstance(value, list | tuple):
        if not all("=" in str(pair) for pair in value):
            remedy = msg("Write ROLE=HEADER, as in start=起点KP.")
            raise InputError(msg("a column needs its role"), remedy)
        value = dict(str(pair).split("=", 1) for pair in value)
    if isinstance(value, dict):
        return {plain(str(role)).lower(): header for role, header in value.items()}
    return value


class TextSettings(CommandSettings):
    heading = "Places"

    crs: Annotated[
        str | None,
        AS_TEXT,
        Option(
            "--crs CODE",
            "The coordinate system of input that declares none, as in EPSG:6677.",
            idle=msg("no input leaves its coordinate system open"),
            accepts="str | int | None",
        ),
    ] = None
    encoding: Annotated[
        str | None,
        Option(
            "--encoding NAME",
            "The text encoding of input that declares none, as in gbk or cp1252.",
            idle=msg("every input is UTF-8 or declares its own encoding"),
        ),
    ] = None
    sheets: Annotated[
        tuple[str, ...],
        ONE_OR_MANY,
        Option(
            "--sheet NAME",
            "Read this sheet of a workbook.",
            repeatable=True,
            idle=msg("no input is a workbook"),
        ),
    ] = ()
    layers: Annotated[
        tuple[str, ...],
        ONE_OR_MANY,
        Option(
            "--layer NAME",
            "Read this layer, KML folder or file of an archive.",
            repeatable=True,
            idle=msg("no input has layers"),
        ),
    ] = ()
    columns: Annotated[
        dict[str, str] | None,
        BeforeValidator(_headers_by_role),
        Option(
            "--column ROLE=HEADER",
            "Take this column, by header or letter, for a role such as lon, start or structure. "
            "ROLE= takes none.",
            repeatable=True,
            idle=msg("no input has a column of such a role"),
            accepts="Mapping[str, str] | str | Sequence[str] | None",
        ),
    ] = None
    ignore_qualifiers: Annotated[
        bool,
        Option(
            "--ignore-qualifiers",
            "Pass over an unknown word in brackets, in a header or a structure's name, "
            "with a warning.",
            idle=msg("no input has an unknown qualifier"),
        ),
    ] = False


def _names_or_paths(value: Any) -> Any:
    """Tell files from the names of lines, which have neither a folder nor a suffix."""
    if isinstance(value, str | os.PathLike):
        value = [value]
    if not isinstance(value, list | tuple):
        raise InputError(msg("this is no line's name and no path"), msg("Give one or several."))
    return tuple(Path(item) if _is_path(item) else item for item in value)


def _is_path(item: object) -> bool:
    if isinstance(item, str):
        return bool(_FOLDER_OR_SUFFIX.search(item))
    return isinstance(item, os.PathLike)


class LineSettings(TextSettings):
    heading = "Places"

    routes: Annotated[
        tuple[Path, ...],
        ONE_OR_MANY,
        Option(POSITIONAL, "Files of lines.", replaces=("line", "operator")),
    ] = ()
    line: Annotated[
        tuple[str, ...],
        ONE_OR_MANY,
        Option(
            "--line NAME",
            "A railway line or service of Japan by its name, as in 東横線 or 京浜東北線.",
            replaces=("routes",),
            repeatable=True,
        ),
    ] = ()
    operator: Annotated[
        tuple[str, ...],
        ONE_OR_MANY,
        Option(
            "--operator NAME",
            "All the lines of this company; with a line's name, only its own.",
            replaces=("routes",),
            repeatable=True,
        ),
    ] = ()
    where: Annotated[
        tuple[str, ...],
        ONE_OR_MANY,
        Option(
            "--where FIELD=VALUE",
            "Use only these features. Values of one field are alternatives.",
            repeatable=True,
        ),
    ] = ()
    name_field: Annotated[
        str | None, Option("--name-field FIELD", "The field that names each line.")
    ] = None
    start: Annotated[
        str | None, Option("--from PLACE", "Start at this station, or at LON,LAT.")
    ] = None
    end: Annotated[str | None, Option("--to PLACE", "End at this station, or at LON,LAT.")] = None
    along: Annotated[
        tuple[str | Path, ...],
        BeforeValidator(_names_or_paths),
        Option(
            "--along LINE",
            "Complete each route to its start and end over this existing line: a name, as in "
            "東海道新幹線, or a file.",
            repeatable=True,
            accepts="PathLike | Sequence[PathLike]",
        ),
    ] = ()
    start_km: Annotated[
        float | None, Option("--start-km KM", "The chainage at the route's start.")
    ] = None
    reverse: Annotated[
        tuple[str, ...],
        ONE_OR_MANY,
        Option(
            "--reverse NAME",
            "Turn this route round, so that its chainage starts at the other end.",
            repeatable=True,
        ),
    ] = ()
    max_gap_m: Annotated[
        float,
        Option(
            "--max-gap M",
            "Bridge gaps between fragments up to this long.",
            idle=msg("every line is in one piece"),
        ),
    ] = Field(default=300.0, ge=0, le=100_000)
    keep_order: Annotated[
        bool,
        Option(
            "--keep-order",
            "Take a point list as it stands, even if it zigzags.",
            idle=msg("no route is a list of points"),
        ),
    ] = False
    longest_way: Annotated[
        bool,
        Option("", "Take a file's longest way, even if it goes round a bypass and comes back."),
    ] = False
    structures: Annotated[
        Path | None,
        Option(
            "--structures FILE",
            "Structures by chainage: a CSV or xlsx table.",
            replaces=("keep_direction",),
            holds="table",
        ),
    ] = None
    assets: Annotated[
        Path | None,
        Option(
            "--assets FILE",
            "Your register of assets, as a table or a layer: ID, name, place, structure, and any "
            "replacement value, year and strengthening.",
            replaces=("keep_direction",),
            holds="table or layer",
        ),
    ] = None
    keep_direction: Annotated[
        bool,
        Option(
            "--keep-direction",
            "Take the table of structures as it lies, even if it fits better the other way round.",
            idle=msg("no table gives structures by chainage"),
        ),
    ] = False
    stations: Annotated[
        Path | None,
        Option(
            "--stations FILE",
            "Stations: points, platforms, or a table of chainages.",
            holds="table",
        ),
    ] = None
    track_map: Annotated[
        Path | None,
        Option(
            "--track-map PATH",
            "GSI's vector tiles (folder, zip or PMTiles), which give existing lines their "
            "structures; or 'none'. By default the fetched ones.",
            idle=_ALL_STATED,
        ),
    ] = None


def _values_by_structure(value: Any) -> Any:
    """Read NAME=VALUE,NAME=VALUE. Anything but text is left for pydantic to check."""
    if not isinstance(value, str):
        return value
    values = {}
    for item in filter(str.strip, value.split(",")):
        words = [word.strip() for word in item.split("=")]
        if len(words) != 2 or words[0] in values:
            remedy = msg("Name each structure once: viaduct=0.3,embankment=0.7.")
            raise InputError(msg("{text!r} is no mix", text=value), remedy)
        values[words[0]] = words[1]
    return values


def _design_in_any_words(value: Any) -> Any:
    if isinstance(value, str):
        return design_named(value) or value
    return value


def _electrification_in_any_words(value: Any) -> Any:
    if isinstance(value, str):
        return electrification_named(value) or value
    return yes_or_no(value)


def _railway_kind_in_any_words(value: Any) -> Any:
    if isinstance(value, str):
        return railway_kind_named(value) or value
    return value


def _builds(value: Any) -> Any:
    """Read WAY and NAME=WAY, a list of them, or a dict. A way for all the lines stays a word."""
    if isinstance(value, str):
        value = [value]
    if isinstance(value, list | tuple):
        pairs = [str(text).rpartition("=") for text in value]
        named = [(name.strip() or OTHER_LINES, word) for name, _, word in pairs]
    elif isinstance(value, dict):
        named = list(value.items())
    else:
        return value
    builds: dict[str, Build] = {}
    for name, word in named:
        build = build_named(word)
        if build is None:
            cause = msg("{text!r} is no way of building", text=word)
            raise InputError(cause, msg("Use one of: {names}.", names=list(BUILDS)))
        if builds.setdefault(name, build) != build:
            cause = msg("a line is given two ways of building")
            raise InputError(cause, msg("Write NAME=WAY for each line that differs."))
    if builds.keys() <= {OTHER_LINES}:
        return builds.get(OTHER_LINES)
    return builds


def _unit_costs(value: Any) -> Any:
    """Read STRUCTURE=AMOUNT, with commas between several or in a list."""
    if isinstance(value, list | tuple):
        value = ",".join(str(text) for text in value)
    try:
        return _values_by_structure(value) or None
    except InputError:
        remedy = msg("Name each structure once, and write no commas in numbers: viaduct=4100.")
        raise InputError(msg("{text!r} gives no unit costs", text=value), remedy) from None


def _one_map(value: Any) -> Any:
    """A line through two prefectures has two files, which users will try to name in turn."""
    if not isinstance(value, list | tuple):
        return value
    if len(value) != 1:
        remedy = msg("Put the files in one folder, and name that.")
        raise InputError(msg("only one map of these zones can be named"), remedy)
    return value[0]


class ZoneSettings(TextSettings):
    heading = "Tsunami and landslide zones"

    tsunami: Annotated[
        Path | None,
        BeforeValidator(_one_map),
        Option(
            "--tsunami PATH",
            "The tsunami zone: polygons (a file, a zip, or a folder of them), a GeoTIFF of "
            "depths, the national portal's tiles, or 'none'. By default the fetched tiles.",
            holds="features",
            sees_repeats=True,
        ),
    ] = None
    landslide: Annotated[
        Path | None,
        BeforeValidator(_one_map),
        Option(
            "--landslide PATH",
            "The landslide zones: polygons (a file, a zip, or a folder of them), the national "
            "portal's tiles, or 'none'. By default the fetched tiles.",
            holds="features",
            sees_repeats=True,
        ),
    ] = None


class StructureSettings(ZoneSettings):
    heading = "Structures"
    routes_are_alternatives: ClassVar[bool] = False
    """Alternatives are never added up."""

    segment_length_m: Annotated[float, Option("--segment-length M", "The length of a segment.")] = (
        Field(default=100.0, ge=1, le=10_000)
    )
    mix: Annotated[
        dict[str, Annotated[float, Field(ge=0, le=1)]] | None,
        BeforeValidator(_values_by_structure),
        Option(
            "--mix NAME=SHARE,...",
            "The structure mix where nothing states one, as in viaduct=0.3,embankment=0.7.",
            replaces=("totals",),
            accepts="Shares | None",
            idle=_ALL_STATED,
        ),
    ] = None
    totals: Annotated[
        dict[str, Annotated[float, Field(ge=0)]] | None,
        BeforeValidator(_values_by_structure),
        Option(
            "--totals length=M,...",
            "That mix from published metres, as in length=24200,tunnel=2341.",
            replaces=("mix",),
            accepts="Shares | None",
            idle=_ALL_STATED,
        ),
    ] = None
    line_class: Annotated[
        str | None,
        AS_TEXT,
        Option(
            "--line-class CLASS",
            "Where nothing states one: a class of the library, such as shinkansen, urban, "
            "regional or road. By default it is inferred.",
            idle=_NO_TRAITS,
        ),
    ] = None
    separate_classes: Annotated[
        bool,
        Option(
            "",
            "Assume each line's class by where it lies, even if it has alternatives.",
            idle=msg("no lines would share a class"),
        ),
    ] = False
    one_class: Annotated[
        bool,
        Option(
            "",
            "Assume one class for all the lines, even if they join different places.",
            idle=msg("no lines would share a class"),
        ),
    ] = False
    literal_track_map: Annotated[
        bool,
        Option(
            "",
            "Take the track map's stations and line codes as they are drawn, as older projects do.",
            idle=msg("no line is matched to the track map's tiles"),
        ),
    ] = False
    design: Annotated[
        DesignName | None,
        BeforeValidator(_design_in_any_words),
        Option(
            "--design ERA",
            "Where nothing states one: pre-1995, retrofitted or modern. "
            "By default new track is modern, and other track retrofitted.",
            idle=_NO_TRAITS,
        ),
    ] = None
    electrified: Annotated[
        Electrified | None,
        BeforeValidator(_electrification_in_any_words),
        Option(
            "--electrified yes|no",
            "Where nothing states it: yes, no or third-rail. Only yes has an overhead line, and "
            "by default it is assumed.",
            idle=msg("the input states this everywhere, or the lines are roads"),
            accepts="bool | str | None",
        ),
    ] = None
    railway_kind: Annotated[
        RailwayKind | None,
        BeforeValidator(_railway_kind_in_any_words),
        Option(
            "--railway-kind KIND",
            "Where nothing states one: ordinary, tram, light-rail, monorail, guideway, cable-car "
            "or trolleybus. By default it is inferred from codes and tags.",
            idle=msg("the input states this everywhere, or the lines are roads"),
            accepts="str | None",
        ),
    ] = None
    terrain: Annotated[
        Path | None,
        Option(
            "--terrain PATH",
            "Ground heights: a GeoTIFF, GSI's elevation tiles (folder or zip), or 'none'. "
            "By default the fetched ones.",
        ),
    ] = None
    build: Annotated[
        Build | dict[str, Build] | None,
        BeforeValidator(_builds),
        Option(
            "--build [NAME=]WAY",
            "Take lines as new, and cross flat land elevated, underground or at-grade; "
            "existing takes them as they are.",
            repeatable=True,
            idle=msg("every line runs on existing track; NAME=WAY builds one anew"),
            accepts="str | Sequence[str] | Mapping[str, str] | None",
        ),
    ] = None
    max_gradient: Annotated[
        float | None,
        Option(
            "--max-gradient PER_MILLE",
            "The steepest gradient of new track. By default the working one of its class.",
            idle=_NO_PROFILE,
        ),
    ] = Field(default=None, ge=1, le=200)
    unit_costs: Annotated[
        dict[str, Annotated[float, Field(gt=0)]] | None,
        BeforeValidator(_unit_costs),
        Option(
            "--unit-cost STRUCTURE=AMOUNT",
            "The construction cost of a km of this structure, in the library's unit.",
            repeatable=True,
            idle=_NO_PROFILE,
            accepts="Shares | Sequence[str] | None",
        ),
    ] = None
    library: Annotated[
        Path | None,
        Option(
            "--library FILE|NAME",
            "Your own structure library (TOML), or a built-in one: "
            "japan-observed, the default; its earlier editions japan-observed-1 and "
            "japan-observed-2; or omine-2011.",
            holds="library",
        ),
    ] = None

    @property
    def given_traits(self) -> Traits:
        """Return the traits that the options give to all the track that states none."""
        return Traits(
            line_class=self.line_class or "",
            design=self.design or "",
            electrified=self.electrified or "",
            railway_kind=self.railway_kind or "",
        )

    @property
    def build_of_all(self) -> Build | None:
        """Return the build of every line that is not named, if the user gives it."""
        return self.build.get(OTHER_LINES) if isinstance(self.build, dict) else self.build
