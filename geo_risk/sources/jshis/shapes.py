"""This module reads J-SHIS's shape files. Positions come twice, and the second is JGD2000."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geo_risk.common.arrays import Floats
from geo_risk.common.messages import msg
from geo_risk.sources.geometry import patches
from geo_risk.sources.geometry.long_planes import Pieces, pieces_through
from geo_risk.sources.jshis.records import Records


@dataclass(frozen=True)
class Fault:
    """A Fault is a surface that breaks as a whole."""

    code: str
    name: str
    values: list[float]
    """These are the numbers of its heading line, such as the magnitude."""
    surface: Floats
    depth_km: float


@dataclass(frozen=True)
class Domain:
    """A Domain is a set of rectangles of one size, any one of which may break."""

    magnitudes: Floats
    weights: Floats
    surfaces: Pieces
    depths_km: Floats


class _Heading(NamedTuple):
    """A _Heading is the line that opens a fault, and says how many rows follow."""

    code: str
    values: list[float]
    row_count: int
    name: str


def announced_faults(records: Records) -> int:
    """Read the number of faults from the first line of a TYPE1, TYPE2 or EQTHR file."""
    return records.count(records.fields(2)[1])


def plane_faults(records: Records, value_count: int) -> Iterator[Fault]:
    """Yield the faults of a TYPE1 or EQTHR file, which differ in how many numbers head each."""
    for code, values, count, name in _headings(records, value_count):
        lon, lat, top_km, length_km, width_km, strike, dip = records.table(count, 10)[3:]
        surface, depths_km = _planes(records, lon, lat, top_km, length_km, width_km, strike, dip)
        depth_km = float(np.average(depths_km, weights=length_km * width_km))
        yield Fault(code, name, values, surface.patches, depth_km)


def point_cloud_faults(records: Records) -> Iterator[Fault]:
    """Yield the faults of a TYPE2 file."""
    for code, values, count, name in _headings(records, 2):
        lon, lat, depth_km = records.table(count, 6)[3:]
        require_positions(records, lon, lat)
        yield Fault(code, name, values, patches.points(lon, lat, depth_km), values[1])


def floating_domains(records: Records) -> tuple[list[Domain], int]:
    """Return a TYPE3 or TYPE4 file's domains, and how many earthquakes come in a row at a place."""
    _, domain_count, magnitude_count, *successive = records.fields(3)
    repeats = records.count(successive[0]) if successive else 1
    domains_due = records.count(domain_count)
    _, magnitudes, weights, domain_numbers = records.table(records.count(magnitude_count), 4)
    domains = []
    unclaimed = set(domain_numbers)
    for _ in range(domains_due):
        number, length, width, count = records.fields(4)[:4]
        in_domain = domain_numbers == records.number(number)
        unclaimed.discard(float(number))
        length_km = records.number(length)
        width_km = records.number(width)
        lon, lat, top_km, strike, dip = records.table(records.count(count), 8)[3:]
        lengths_km = np.full_like(lon, length_km)
        widths_km = np.full_like(lon, width_km)
        surfaces, depths_km = _planes(records, lon, lat, top_km, lengths_km, widths_km, strike, dip)
        if in_domain.any():
            domains.append(Domain(magnitudes[in_domain], weights[in_domain], surfaces, depths_km))
    if unclaimed:
        cause = msg(
            "magnitudes refer to domain {domain:g}, which the file lacks", domain=min(unclaimed)
        )
        raise records.error(cause)
    records.require_end()
    return domains, repeats


def require_positions(records: Records, lon: Floats, lat: Floats) -> None:
    if (np.abs(lon) > 180).any() or (np.abs(lat) >= 90).any():
        raise records.error(msg("a position at or above this line is no longitude and latitude"))


def _headings(records: Records, value_count: int) -> Iterator[_Heading]:
    while records.remaining:
        code, *rest = records.fields(value_count + 2)
        values = [records.number(text) for text in rest[:value_count]]
        name = ", ".join(rest[value_count + 1 :]) or code
        yield _Heading(code, values, records.count(rest[value_count]), name)


def _planes(
    records: Records,
    lon: Floats,
    lat: Floats,
    top_km: Floats,
    length_km: Floats,
    width_km: Floats,
    strike: Floats,
    dip: Floats,
) -> tuple[Pieces, Floats]:
    """Return the surfaces of some planes, and their mid-depths."""
    require_positions(records, lon, lat)
    if (length_km <= 0).any() or (width_km <= 0).any():
        raise records.error(msg("a plane at or above this line has no area"))
    corners = patches.plane_corners(lon, lat, top_km, length_km, width_km, strike, dip)
    depths_km = top_km + width_km * np.sin(np.radians(dip)) / 2
    return pieces_through(corners, records.member), depths_km
