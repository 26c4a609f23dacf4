"""This module walks a source model, and turns it into independent Poisson ruptures.

It refuses by name whatever it cannot turn into those.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from geo_risk.common.errors import listing
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code, Note
from geo_risk.sources.builder import ModelBuilder
from geo_risk.sources.geometry.floating import Sizes, add_floating
from geo_risk.sources.model import Source, Tectonic, default_group
from geo_risk.sources.nrml.geometry import SURFACES, read_sheet, read_surface
from geo_risk.sources.nrml.magnitudes import distribution_of, read_bins
from geo_risk.sources.nrml.nodes import NrmlNode, unread_warnings
from geo_risk.sources.nrml.regions import is_stable, kinds_of
from geo_risk.sources.nrml.scattered import add_scattered, read_scaling
from geo_risk.sources.scaling import rupture_area_km2

_SCATTERED = ("pointSource", "multiPointSource", "areaSource")
_FAULTS = ("simpleFaultSource", "complexFaultSource", "characteristicFaultSource")
# These attributes tie sources together or change their occurrence, except at these values.
_INDEPENDENT = {
    "src_interdep": "indep",
    "rup_interdep": "indep",
    "cluster": "false|0",
    "grp_probability": r"1(\.0*(e\+0+)?)?",
    "tom": "PoissonTOM",
}


@dataclass(frozen=True)
class ReadingRules:
    """ReadingRules are the settings that change how layers and NRML are read."""

    rupture_spacing_km: float
    area_spacing_km: float
    regions: Mapping[str, str]
    """This maps a model's own names of tectonic regions to "crustal", "interface" or "slab"."""


def add_source_model(builder: ModelBuilder, path: Path, rules: ReadingRules) -> set[str]:
    """Add the sources of an NRML file, and return the names of its tectonic regions."""
    root = NrmlNode.root_of(path)
    sources = list(_sources(_source_model(root)))
    names = (
        name
        for node, of_group in sources
        for name in (of_group, node.get("tectonicRegion"))
        if name
    )
    kinds, guesses = kinds_of(names, rules.regions, path)
    builder.assumptions += guesses
    seen: set[str] = set()
    without_rate = []
    in_stable_crust = []
    for number, (node, group_region) in enumerate(sources, 1):
        code = node.get("id", f"{path.stem}-{number}")
        node = node.named(msg("source {id}", id=code))
        if node.tag not in (*_SCATTERED, *_FAULTS):
            raise node.unsupported(
                msg("<{tag}> is not supported", tag=node.tag), (*_SCATTERED, *_FAULTS)
            )
        if code in seen:
            raise node.error(
                msg("an earlier source has this id"),
                msg("Remove the copy, or give it an id of its own."),
            )
        seen.add(code)
        _require_independent(node)
        region = _region_of(node, group_region, kinds)
        tectonic = Tectonic[kinds[region].upper()]
        if tectonic == Tectonic.CRUSTAL and is_stable(region):
            in_stable_crust.append(code)
        is_scattered = node.tag in _SCATTERED
        group = default_group(tectonic, "zones" if is_scattered else "faults")
        source = Source(code, node.get("name", code), group, tectonic)
        if is_scattered:
            has_earthquakes = add_scattered(builder, source, node, rules.area_spacing_km)
        else:
            has_earthquakes = _add_fault(builder, source, node, rules.rupture_spacing_km)
        if not has_earthquakes:
            without_rate.append(code)
    if not seen:
        cause = msg("the source model holds no sources")
        raise root.error(cause, msg("Export it again, or remove it."))
    if without_rate:
        warning = msg(
            "{file}: these sources have a rate of 0: {names}.",
            file=path.name,
            names=listing(without_rate),
        )
        builder.warnings.append(Note(Code.INPUT_LEFT_OUT, warning))
    if in_stable_crust:
        warning = msg(
            "{file}: the ground-motion models are for active regions, where shaking fades faster "
            "than in the stable crust of these sources: {names}.",
            file=path.name,
            names=listing(in_stable_crust),
        )
        builder.warnings.append(Note(Code.OUTSIDE_MODEL_RANGE, warning))
    builder.warnings += [Note(Code.INPUT_LEFT_OUT, text) for text in unread_warnings(root, path)]
    return set(kinds)


def _region_of(node: NrmlNode, group_region: str, kinds: Mapping[str, str]) -> str:
    """Return a source's tectonic region, which must be of the same kind as its group's."""
    region = node.get("tectonicRegion", group_region)
    if not region:
        raise node.error(msg("{what} is missing or empty", what="tectonicRegion"), msg("Add it."))
    if group_region and kinds[region] != kinds[group_region]:
        cause = msg(
            "it is of the region {region!r}, in a group of {group_region!r}",
            region=region,
            group_region=group_region,
        )
        raise node.error(cause, msg("Make them agree."))
    return region


def _source_model(root: NrmlNode) -> NrmlNode:
    if root.children("logicTree"):
        cause = msg("this is a logic tree, which is not supported")
        raise root.error(cause, msg("Give the source model of one branch."))
    if others := [f"<{child.tag}>" for child in root.children() if child.tag != "sourceModel"]:
        cause = msg("this holds {names}, not a source model", names=listing(others))
        raise root.error(cause, msg("Give a file with a <sourceModel>."))
    return root.child("sourceModel")


def _sources(model: NrmlNode) -> Iterator[tuple[NrmlNode, str]]:
    """Yield each source with its group's region. Version 0.4 has no groups."""
    for number, child in enumerate(model.children(), 1):
        if child.tag == "sourceGroup":
            place = msg("group {name}", name=child.get("name", str(number)))
            _require_independent(child.named(place))
            region = child.get("tectonicRegion")
            yield from ((source, region) for source in child.children())
        else:
            yield child, ""


def _require_independent(node: NrmlNode) -> None:
    for attribute, harmless in _INDEPENDENT.items():
        value = node.get(attribute)
        if value and not re.fullmatch(harmless, value, re.IGNORECASE):
            remedy = msg(
                "Only independent Poisson sources are read. Rewrite these with annual rates."
            )
            raise node.error(
                msg('{attribute}="{value}" is not supported', attribute=attribute, value=value),
                remedy,
            )


def _add_fault(builder: ModelBuilder, source: Source, node: NrmlNode, spacing_km: float) -> bool:
    """Add a fault source, and return whether it has any earthquakes."""
    distribution = distribution_of(node)
    bins = read_bins(distribution)
    rake = node.child("rake").number(-180, 180)
    if node.tag == "characteristicFaultSource":
        node.allow_only("surface", distribution.tag, "rake")
        node.child("surface").allow_only(*SURFACES)
        surface, depth_km = read_surface(node.child("surface"))
        if bins.rate.size:
            builder.add_whole(source, surface, bins.magnitude, depth_km, bins.rate, rake=rake)
    else:
        geometry = node.child(node.tag.replace("Source", "Geometry"))
        node.allow_only(geometry.tag, distribution.tag, "rake", "magScaleRel", "ruptAspectRatio")
        sheet = read_sheet(geometry)
        relation, aspect_ratio = read_scaling(node)
        if bins.rate.size:
            area_km2 = rupture_area_km2(relation, bins.magnitude, rake)
            sizes = Sizes(bins.magnitude, bins.rate, area_km2, aspect_ratio, rake)
            add_floating(builder, source, sheet, sizes, spacing_km)
    return bins.rate.size > 0
