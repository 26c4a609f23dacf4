"""The layouts of J-SHIS's shape files. Positions come twice; the second pair is JGD2000."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from geo_risk.common.arrays import Floats
from geo_risk.common.messages import msg
from geo_risk.sources.geometry import patches
from geo_risk.sources.geometry.long_planes import Pieces, pieces_through
from geo_risk.sources.jshis.records import Records


@dataclass(frozen=True)
class Fault:
    """A surface that breaks as a whole."""

    code: str
    name: str
    values: list[float]
    """The numbers of its heading line, such as the magnitude."""
    surface: Floats
    depth_km: float


@dataclass(frozen=True)
class Domain:
    """Rectangles of one size, any one of which may break."""

    magnitudes: Floats
    weights: Floats
    surfaces: Pieces
    depths_km: Floats


def announced_faults(records: Records) -> int:
    """Reads the first line of a TYPE1, TYPE2 or EQTHR file."""
    return records.count(records.fields(2)[1])


def plane_faults(records: Records, value_count: int) -> Iterator[Fault]:
    """TYPE1 and EQTHR, which differ in how many numbers head each fault."""
    for code, values, count, name in _headings(records, value_count):
        lon, lat, top, length, width, strike, dip = records.table(count, 10)[3:]
        surface, depths_km = _planes(records, lon, lat, top, length, width, strike, dip)
        yield Fault(
            code,
            name,
            values,
            surface.patches,
            float(np.average(depths_km, weights=length * width)),
        )


def point_cloud_faults(records: Records) -> Iterator[Fault]:
    """TYPE2."""
    for code, values, count, name in _headings(records, 2):
        lon, lat, depth_km = records.table(count, 6)[3:]
        require_positions(records, lon, lat)
        yield Fault(code, name, values, patches.points(lon, lat, depth_km), values[1])


def floating_domains(records: Records) -> tuple[list[Domain], int]:
    """TYPE3 and TYPE4: the domains, and how many earthquakes follow each other at one place."""
    _, domain_count, magnitude_count, *successive = records.fields(3)
    repeats, domains_due = (
        records.count(successive[0]) if successive else 1,
        records.count(domain_count),
    )
    _, magnitudes, weights, owners = records.table(records.count(magnitude_count), 4)
    domains, unclaimed = [], set(owners)
    for _ in range(domains_due):
        number, length, width, count = records.fields(4)[:4]
        own = owners == records.number(number)
        unclaimed.discard(float(number))
        size = records.number(length), records.number(width)
        lon, lat, top, strike, dip = records.table(records.count(count), 8)[3:]
        shape = _planes(
            records,
            lon,
            lat,
            top,
            np.full_like(lon, size[0]),
            np.full_like(lon, size[1]),
            strike,
            dip,
        )
        if own.any():
            domains.append(Domain(magnitudes[own], weights[own], *shape))
    if unclaimed:
        raise records.error(
            msg(
                "magnitudes refer to domain {domain:g}, which the file lacks", domain=min(unclaimed)
            )
        )
    records.require_end()
    return domains, repeats


def require_positions(records: Records, lon: Floats, lat: Floats) -> None:
    if (np.abs(lon) > 180).any() or (np.abs(lat) >= 90).any():
        raise records.error(msg("a position at or above this line is no longitude and latitude"))


def _headings(records: Records, value_count: int) -> Iterator[tuple[str, list[float], int, str]]:
    while records.remaining:
        code, *rest = records.fields(value_count + 2)
        values = [records.number(text) for text in rest[:value_count]]
        yield (
            code,
            values,
            records.count(rest[value_count]),
            ", ".join(rest[value_count + 1 :]) or code,
        )


def _planes(
    records: Records,
    lon: Floats,
    lat: Floats,
    top: Floats,
    length: Floats,
    width: Floats,
    strike: Floats,
    dip: Floats,
) -> tuple[Pieces, Floats]:
    """Surfaces and their mid-depths."""
    require_positions(records, lon, lat)
    if (length <= 0).any() or (width <= 0).any():
        raise records.error(msg("a plane at or above this line has no area"))
    corners = patches.plane_corners(lon, lat, top, length, width, strike, dip)
    return pieces_through(corners, records.member), top + width * np.sin(np.radians(dip)) / 2
