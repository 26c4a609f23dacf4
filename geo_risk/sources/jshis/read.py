"""This module joins J-SHIS's shapes to their rates.

A note has a PUBLISHED code only if it tells of a quirk that the user cannot mend. If a complete
copy of the files would mend it, its code is SOURCES_MISSING, which keeps it in sight.
"""

import contextlib
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from geo_risk.common.arrays import Floats
from geo_risk.common.errors import InputError, listing
from geo_risk.common.messages import Message, msg
from geo_risk.common.notes import Code, Note
from geo_risk.common.runlog import RunLog
from geo_risk.common.text import parse_number
from geo_risk.files.disk import StoredFile
from geo_risk.sources.builder import MAGNITUDE_STEP, ModelBuilder, disc_radius_km, gutenberg_richter
from geo_risk.sources.geometry import patches
from geo_risk.sources.jshis import parameters, shapes
from geo_risk.sources.jshis.inventory import (
    ModelFile,
    japanese_activities,
    missing_grids,
    take_inventory,
)
from geo_risk.sources.jshis.later_years import LISTED_YEAR, LaterChances
from geo_risk.sources.jshis.parameters import Activity, Attenuation
from geo_risk.sources.jshis.records import REMEDY, UNDEFINED, Records
from geo_risk.sources.model import Correction, Source, SourceModel

CREDIT = msg(
    "Sources: J-SHIS national source model, National Research Institute for Earth Science and "
    "Disaster Resilience (NIED)."
)
_HAS_ONE_CASE = "LND_AGR1"
"""These faults come in one probability case only, so a complete copy lacks the other too."""
_YONAGUNI_OUTLINE = ("TYPE2", "LND_CYNG")  # describes a grid that has its own file


@dataclass(frozen=True)
class Options:
    """Options are the settings that change how J-SHIS's model is read."""

    probability_case: str
    crustal_max_magnitude: float
    other_max_magnitude: float
    start_year: int = LISTED_YEAR


def read_model(
    members: Sequence[StoredFile], options: Options, origin: object, log: RunLog
) -> SourceModel:
    """Return the source model that these files hold."""
    files = take_inventory(members, options.probability_case, origin)
    reader = _ModelReader(files, options, origin)
    for member in japanese_activities(members):
        with contextlib.suppress(InputError):  # a file that gives rates has been checked by now
            for code, activity in parameters.read_activity(Records(member)).items():
                if activity:
                    reader.japanese_names[code] = activity.name
    if grids := missing_grids(members, files):
        warning = msg(
            "The source model holds only the ingredients of {names}, so those earthquakes are "
            "left out.",
            names=listing(grids),
        )
        reader.warn(Code.SOURCES_MISSING, warning)
    # TYPE4 comes before the grids, whose magnitudes stop where its magnitudes start.
    steps = {
        "TYPE1": reader.add_planes,
        "TYPE2": reader.add_point_clouds,
        "TYPE3": reader.add_floating,
        "EQTHR": reader.add_hidden_traces,
        "TYPE4": reader.add_zone_rectangles,
        "grid": reader.add_grid,
    }
    queue = [
        file
        for kind in steps
        for file in files
        if file.kind == kind and (kind, file.code) != _YONAGUNI_OUTLINE
    ]
    for done, file in enumerate(queue, 1):
        reader.builder.file = file.member
        steps[file.kind](file, Records(file.member))
        log.progress(msg("Reading sources"), done, len(queue))
    return reader.finish()


def later_chances(files: Sequence[ModelFile], start_year: int) -> LaterChances:
    """Return the chances of all the activity files, for the 30 years from a year."""
    listed: dict[str, Activity | None] = {}
    epoch_years = []
    for file in files:
        if file.kind == "activity":
            records = Records(file.member)
            listed |= parameters.read_activity(records)
            epoch_years.append(records.epoch_year)
    return LaterChances(listed, max(epoch_years, default=start_year), start_year)


def _hidden_trace_faults(records: Records) -> tuple[list[shapes.Fault], list[str]]:
    """Return the faults of an EQTHR file, and the names of those that have no interval.

    Those may lack their other values too.
    """
    faults = []
    unrated = []
    while records.remaining:
        code, interval, *rest = [*records.peek(), ""]
        if not code.isdecimal() and (interval == UNDEFINED or parse_number(interval) == 0):
            records.fields(2)
            records.skip_numbered_rows()
            unrated.append(f"{code}_EQTHR ({', '.join(rest[4:-1]) or code})")
        else:
            faults.append(next(shapes.plane_faults(records, 4)))
    return faults, unrated


class _ModelReader:
    """A _ModelReader adds the files of one model to a builder, with a method for each kind."""

    def __init__(self, files: list[ModelFile], options: Options, origin: object) -> None:
        self.files = files
        self.options = options
        self.origin = origin
        self.builder = ModelBuilder(origin)
        self.chances = later_chances(files, options.start_year)
        self.activities = self.chances.activities()
        self.attenuation: dict[str, list[Attenuation]] = {}
        for file in files:
            if file.kind == "attenuation":
                self.attenuation = parameters.read_attenuation(Records(file.member))
        self.japanese_names: dict[str, str] = {}
        self.rates_used: set[str] = set()
        self.without_rate: list[str] = []
        self.unrated_codes: dict[str, set[str]] = defaultdict(set)
        """These are the faults with a shape but no rate, by the earthquake code of their file."""
        self.zone_ceilings: dict[tuple[str, str, int], float] = {}

    def warn(self, code: Code, warning: Message) -> None:
        self.builder.warnings.append(Note(code, warning))

    def add_planes(self, file: ModelFile, records: Records) -> None:
        announced = shapes.announced_faults(records)
        self._add_faults(file, announced, list(shapes.plane_faults(records, 1)))

    def add_point_clouds(self, file: ModelFile, records: Records) -> None:
        announced = shapes.announced_faults(records)
        self._add_faults(file, announced, list(shapes.point_cloud_faults(records)))

    def add_floating(self, file: ModelFile, records: Records) -> None:
        domains, repeats = shapes.floating_domains(records)
        code = file.code.partition("_")[2]
        if code not in self.activities:
            raise InputError(
                msg("no activity file gives a rate for {code}", code=code), REMEDY, file=file.member
            )
        activity = self._activity(code)
        if not activity:
            self.without_rate.append(code)
            return
        source = self._source(file, code, activity.name)
        for domain in domains:
            weights = domain.weights * repeats
            poisson_rates = weights * activity.poisson_rate
            renewal_rates = weights * activity.renewal_rate
            self._add_domain(file, source, domain, poisson_rates, renewal_rates)

    def add_hidden_traces(self, file: ModelFile, records: Records) -> None:
        """Add an EQTHR file's earthquakes, which leave no trace at the surface of major faults."""
        announced = shapes.announced_faults(records)
        faults, unrated = _hidden_trace_faults(records)
        self.without_rate += unrated
        count = len(faults) + len(unrated)
        if announced != count:
            warning = msg(
                "{file} announces {announced} faults and holds {count}.",
                file=file.member.name,
                announced=announced,
                count=count,
            )
            # Copies with the unrated faults cut out are in use, and they lose no earthquakes.
            # A shortfall that those faults cannot explain means that the copy is incomplete.
            cut_out = self.unrated_codes[file.code] - {fault.code for fault in faults}
            cut_out -= {name.partition("_EQTHR")[0] for name in unrated}
            is_incomplete = announced - count > len(cut_out)
            self.warn(
                Code.SOURCES_MISSING if is_incomplete else Code.PUBLISHED_COUNT_DIFFERS, warning
            )
        for fault in faults:
            interval, lowest, highest, b_value = fault.values
            if interval <= 0 or not 4 <= abs(lowest) <= abs(highest) <= 10:
                cause = msg("the interval or magnitudes are impossible")
                raise InputError(cause, REMEDY, file=file.member, place=fault.code)
            listed = np.linspace(lowest, highest, round(abs(highest - lowest) / MAGNITUDE_STEP) + 1)
            shares = 10.0 ** (-b_value * np.abs(listed))
            source = self._source(file, f"{fault.code}_EQTHR", f"{fault.name} (no surface trace)")
            magnitudes = self._attenuation(file).moment_magnitude(listed)
            rates = shares / shares.sum() / interval
            self.builder.add_whole(source, fault.surface, magnitudes, fault.depth_km, rates)

    def add_zone_rectangles(self, file: ModelFile, records: Records) -> None:
        domains, _ = shapes.floating_domains(records)
        for domain in domains:
            rates = -np.diff(domain.weights, append=0.0)  # listed as cumulative within the domain
            self._add_domain(file, self._zone_source(file, int(file.zone)), domain, rates, rates)
        smallest = min(np.abs(domain.magnitudes).min() for domain in domains)
        self.zone_ceilings[file.code, file.regime, int(file.zone)] = smallest - MAGNITUDE_STEP

    def add_grid(self, file: ModelFile, records: Records) -> None:
        if not records.remaining:
            raise records.error(msg("the grid has no cells"))
        # The kept columns are lon, lat, rate, b, least magnitude, zone, depth, strike, dip.
        cells = records.table(records.remaining, 12)[3:]
        shapes.require_positions(records, cells[0], cells[1])
        cells = cells[:, cells[2] != 0]
        attenuation = self._attenuation(file)
        for b_value, lowest, zone in np.unique(cells[3:6], axis=1).T:
            alike = np.equal(cells[3:6].T, (b_value, lowest, zone)).all(axis=1)
            lon, lat, rate, _, _, _, depth_km, strike, dip = cells[:, alike, None]
            highest = self._ceiling(file, int(zone))
            if not 2 <= lowest < highest or b_value <= 0:
                cause = msg(
                    "zone {zone:g} has magnitudes from {lowest:g} to {highest:g} and a b-value of "
                    "{b_value:g}",
                    zone=zone,
                    lowest=lowest,
                    highest=highest,
                    b_value=b_value,
                )
                raise InputError(cause, REMEDY, file=file.member)
            listed, shares = gutenberg_richter(lowest, highest, b_value)
            radii_km = disc_radius_km(listed) * attenuation.is_disc
            surfaces = patches.discs(lon, lat, depth_km, strike, dip, radii_km)
            magnitudes, depths_km = np.broadcast_arrays(
                attenuation.moment_magnitude(listed), depth_km
            )
            source = self._zone_source(file, int(zone))
            self.builder.add_each(source, surfaces, magnitudes, depths_km, rate * shares)

    def finish(self) -> SourceModel:
        """Check that the files fit together, and return the model."""
        self.builder.file = self.origin
        rated = {code: activity for code, activity in self.activities.items() if activity}
        if lost := [code for code in rated if code not in self.rates_used]:
            remedy = msg("Add the SHP_TYPE files that hold them.")
            cause = msg("these sources have a rate but no shape: {names}", names=listing(lost))
            raise InputError(cause, remedy, file=self.origin)
        self._note_unrated_faults()
        if partial := [code for code, activity in rated.items() if activity.is_partial]:
            warning = msg(
                "The source model lacks a usable interval or 30-year probability for {names}, so "
                "one rate serves as both the Poisson and the renewal one.",
                names=listing(partial),
            )
            self.warn(Code.PUBLISHED_RATE_MISSING, warning)
        self._note_missing_files()
        return replace(
            self.builder.build(),
            start_year=self.chances.start_year,
            renewal_notes=tuple(self.chances.notes()),
        )

    def _note_unrated_faults(self) -> None:
        if not self.without_rate:
            return
        warning = msg(
            "The source model gives {count} faults a shape but no rate, so they are left out: "
            "{names}.",
            count=len(self.without_rate),
            names=listing(self.without_rate, 20),
        )
        # An activity file announces no count, so only the number of faults without a row can
        # show that it was cut short. A row that says "not evaluated" is the publisher's word.
        unrated = {code for codes in self.unrated_codes.values() for code in codes}
        lacks_rows = not unrated.issubset(self.activities)
        is_incomplete = lacks_rows and len(unrated) > parameters.UNRATED_FAULTS
        self.warn(Code.SOURCES_MISSING if is_incomplete else Code.PUBLISHED_RATE_MISSING, warning)

    def _note_missing_files(self) -> None:
        codes = {file.code for file in self.files}
        borrowed = {parameters.BORROWED_ATTENUATION.get(code, code) for code in codes}
        if absent := sorted(set(self.attenuation) - codes - borrowed):
            warning = msg(
                "The source model names {names} but has no files for them.", names=listing(absent)
            )
            self.warn(Code.SOURCES_MISSING, warning)

        wanted = self.options.probability_case
        in_other_case = {file.code for file in self.files if file.case not in ("", wanted)}
        if lacking := sorted(in_other_case - {_HAS_ONE_CASE}):
            warning = msg(
                "The source model has no {case} probability case for {names}; its other case is "
                "used.",
                case=wanted,
                names=listing(lacking),
            )
            self.warn(Code.PUBLISHED_CASE_MISSING, warning)

    def _add_faults(self, file: ModelFile, announced: int, faults: list[shapes.Fault]) -> None:
        if announced != len(faults):
            cause = msg(
                "it announces {announced} faults and holds {count}",
                announced=announced,
                count=len(faults),
            )
            raise InputError(cause, REMEDY, file=file.member)
        family = file.code.partition("_")[2]
        has_activity_file = False
        for fault in faults:
            code = fault.code
            weight = 1.0
            if code not in self.activities and family in parameters.PATTERN_WEIGHTS:
                if code not in parameters.PATTERN_WEIGHTS[family]:
                    cause = msg("the weight of pattern {code} is unknown", code=code)
                    raise InputError(cause, REMEDY, file=file.member)
                weight = parameters.PATTERN_WEIGHTS[family][code]
                code = family
                self.builder.assumptions.append(parameters.PATTERN_ASSUMPTION)
            has_activity_file |= code in self.activities
            if activity := self._activity(code):
                magnitude = self._attenuation(file).moment_magnitude(fault.values[0])
                rates = activity.poisson_rate * weight, activity.renewal_rate * weight
                source = self._source(file, fault.code, fault.name)
                self.builder.add_whole(source, fault.surface, magnitude, fault.depth_km, *rates)
            else:
                self.unrated_codes[file.code].add(code)
                self.without_rate.append(f"{fault.code} ({fault.name})")
        if not has_activity_file:
            cause = msg("no activity file gives rates for these sources")
            raise InputError(cause, msg("Add its ACT file."), file=file.member)

    def _add_domain(
        self,
        file: ModelFile,
        source: Source,
        domain: shapes.Domain,
        poisson_rates: Floats,
        renewal_rates: Floats,
    ) -> None:
        """Share each magnitude's rate equally among the domain's rectangles."""
        places = len(domain.depths_km)
        for listed, poisson, renewal in zip(
            domain.magnitudes, poisson_rates, renewal_rates, strict=True
        ):
            magnitude = self._attenuation(file).moment_magnitude(listed)
            self.builder.add_tiled(
                source,
                *domain.surfaces,
                magnitude,
                domain.depths_km,
                poisson / places,
                renewal / places,
            )

    def _activity(self, code: str) -> Activity | None:
        self.rates_used.add(code)
        return self.activities.get(code)

    def _attenuation(self, file: ModelFile) -> Attenuation:
        borrowed = self.attenuation.get(parameters.BORROWED_ATTENUATION.get(file.code, ""), [])
        rows = self.attenuation.get(file.code, borrowed)
        if len(rows) > 1:
            rows = [row for row in rows if row.tectonic == parameters.REGIMES.get(file.regime)]
        if len(rows) != 1:
            cause = msg(
                "the ATTENUATION_FORMULA file is missing, or has no single row for {code}",
                code=file.code,
            )
            raise InputError(cause, REMEDY, file=file.member)
        return rows[0]

    def _source(self, file: ModelFile, code: str, name: str) -> Source:
        attenuation = self._attenuation(file)
        japanese_name = self.japanese_names.get(code.removesuffix("_EQTHR"), "")
        if japanese_name and code.endswith("_EQTHR"):
            japanese_name += "（地表に痕跡を残さない地震）"
        group = parameters.group_of(file.code, file.regime)
        return Source(
            code, name, group, attenuation.tectonic, attenuation.correction, japanese_name
        )

    def _zone_source(self, file: ModelFile, zone: int) -> Source:
        name = f"{parameters.group_of(file.code, file.regime).name} ({file.code} zone {zone})"
        source = self._source(file, f"{file.code}_{file.regime}_{zone:02}", name)
        if source.correction == Correction.SOUTH_WEST and zone != parameters.SOUTH_WEST_ZONE:
            return replace(source, correction=Correction.NONE)
        return source

    def _ceiling(self, file: ModelFile, zone: int) -> float:
        """Return the largest magnitude of a gridded zone."""
        if (file.code, file.regime, zone) in self.zone_ceilings:
            return self.zone_ceilings[file.code, file.regime, zone]
        crustal = self.options.crustal_max_magnitude
        other = self.options.other_max_magnitude
        assumption = msg(
            "Sources: the largest magnitude of gridded zones without a TYPE4 file is assumed: Mj "
            "{crustal:g} on land, {other:g} elsewhere.",
            crustal=crustal,
            other=other,
        )
        self.builder.assumptions.append(assumption)
        return crustal if file.code == "LND_CGR5" else other
