"""This module warns where a profile is one that nobody would build. Its limits are assumed."""

from collections.abc import Callable, Sequence

import numpy as np

from geo_risk.common.arrays import Bools, runs_in
from geo_risk.common.messages import Message, msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog
from geo_risk.routes.profile.costs import range_of
from geo_risk.routes.profile.rules import TUNNELS, Carrier
from geo_risk.routes.ranges import Range, in_km, total_m
from geo_risk.study.new_lines.profiles import LaidStretch

_HIGHEST_VIADUCT_M = 80.0
_LONGEST_TUNNEL_KM = 55.0
_LONGEST_BRIDGE_KM = 5.0
_FAR_FROM_STATED_M = 15.0
_BURIED_M = 100.0


def warn_of_doubts(label: str, route: str, stretches: Sequence[LaidStretch], log: RunLog) -> None:
    """Check the stretches of a route or of one of its branches, which the label names."""
    checks = (_too_high, _unreached, _buried, _too_long_tunnel, _too_long_bridge, _against_stated)
    for check in checks:
        if warning := check(label, stretches):
            log.warn(Code.PROFILE_DOUBTFUL, warning, [route])


def _where(stretches: Sequence[LaidStretch], test: Callable[[LaidStretch], Bools]) -> list[Range]:
    """Return the unbroken runs of the steps that meet a test."""
    ranges = []
    for stretch in stretches:
        bounds_m = stretch.land.bounds_m
        ranges += [(bounds_m[run.start], bounds_m[run.stop]) for run in runs_in(test(stretch))]
    return ranges


def _longer_than(ranges: Sequence[Range], km: float) -> list[Range]:
    return [stretch for stretch in ranges if total_m([stretch]) > km * 1000]


def _too_high(name: str, stretches: Sequence[LaidStretch]) -> Message | None:
    ranges = _where(stretches, lambda stretch: stretch.heights_m > _HIGHEST_VIADUCT_M)
    if not ranges:
        return None
    return msg(
        "{name}: the rail is over {limit:g} m above the ground, and up to {height:.0f} m, at km "
        "{where}. Such a viaduct is not realistic. Move the line, or raise `max_gradient`.",
        name=name,
        limit=_HIGHEST_VIADUCT_M,
        height=max(np.nanmax(stretch.heights_m) for stretch in stretches),
        where=in_km(ranges),
    )


def _unreached(name: str, stretches: Sequence[LaidStretch]) -> Message | None:
    unjoined = [stretch for stretch in stretches if stretch.unreached_m]
    if not unjoined:
        return None
    return msg(
        "{name}: a gradient of {gradient:g} per mille cannot join the ends of km {where}, so the "
        "rail stays up to {metres:.0f} m too low at the higher end. Lengthen the line, or raise "
        "`max_gradient`.",
        name=name,
        gradient=unjoined[0].brief.max_gradient,
        where=in_km([tuple(stretch.land.bounds_m[[0, -1]]) for stretch in unjoined]),
        metres=np.ceil(max(stretch.unreached_m for stretch in unjoined)),
    )


def _buried(name: str, stretches: Sequence[LaidStretch]) -> Message | None:
    """Levels on another datum would otherwise pass for one safe tunnel."""
    highest_m = [np.nanmax(stretch.heights_m) for stretch in stretches if stretch.is_given]
    if not highest_m or max(highest_m) > -_BURIED_M:
        return None
    return msg(
        "{name}: the file's rail levels lie at least {metres:.0f} m below the ground throughout, "
        "so all of that is taken as tunnel. Check their datum, and the line's position.",
        name=name,
        metres=-max(highest_m),
    )


def _too_long_tunnel(name: str, stretches: Sequence[LaidStretch]) -> Message | None:
    def is_forced_under(stretch: LaidStretch) -> Bools:
        return np.asarray(np.isin(stretch.carriers, TUNNELS) & (stretch.brief.way != "underground"))

    ranges = _longer_than(_where(stretches, is_forced_under), _LONGEST_TUNNEL_KM)
    if not ranges:
        return None
    return msg(
        "{name}: the profile has a tunnel of over {limit:g} km, at km {where}. That is as long as "
        "the longest ever built.",
        name=name,
        limit=_LONGEST_TUNNEL_KM,
        where=in_km(ranges),
    )


def _too_long_bridge(name: str, stretches: Sequence[LaidStretch]) -> Message | None:
    bridges = _where(stretches, lambda stretch: stretch.carriers == Carrier.BRIDGE)
    ranges = _longer_than(bridges, _LONGEST_BRIDGE_KM)
    if not ranges:
        return None
    return msg(
        "{name}: the line crosses over {limit:g} km of water, at km {where}. It is taken as an "
        "ordinary bridge, which is not realistic.",
        name=name,
        limit=_LONGEST_BRIDGE_KM,
        where=in_km(ranges),
    )


def _against_stated(name: str, stretches: Sequence[LaidStretch]) -> Message | None:
    def is_far_off(stretch: LaidStretch) -> Bools:
        heights_m = stretch.heights_m
        far_off = np.zeros(len(heights_m), bool)
        for carrier in Carrier:
            miss_m = range_of(carrier, stretch.brief.rules).miss_m(heights_m)
            far_off |= (stretch.stated == carrier) & (miss_m > _FAR_FROM_STATED_M)
        return far_off

    ranges = _where(stretches, is_far_off)
    if not ranges:
        return None
    return msg(
        "{name}: at km {where}, the rail is over {limit:g} m from where the stated structure "
        "could carry it. The stated structure is used all the same.",
        name=name,
        limit=_FAR_FROM_STATED_M,
        where=in_km(ranges),
    )
