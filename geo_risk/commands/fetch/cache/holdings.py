"""This module lists what the cache holds."""

import re
from collections.abc import Iterable
from pathlib import Path

from geo_risk.commands.fetch.cache.store import Store
from geo_risk.commands.fetch.findings import DataKind, Holding
from geo_risk.common.folders import terrain_folder, track_folder, zones_folder
from geo_risk.common.messages import Message, msg
from geo_risk.common.notes import Code, Note
from geo_risk.ground import jshis as ground
from geo_risk.ground.terrain import height_tiles
from geo_risk.ground.zones import portal_layers
from geo_risk.routes.national import network
from geo_risk.routes.track_map import structures as track
from geo_risk.shaking.official import curves, fetched
from geo_risk.sources.jshis import read as sources

_GROUND_VERSION = re.compile(r"V\d+", re.IGNORECASE)


def holdings(store: Store) -> list[Holding]:
    """Return each kind of data of which the cache has any file."""
    ground_files = set(store.ground_files().values())
    curve_files = fetched.curves_folder().rglob("*.json")
    every_kind = []
    if network_file := network.network_file():
        every_kind.append(_holding("network", network_file.stem, [network_file], network.CREDIT))
    every_kind += [
        _holding("ground", _ground_versions(ground_files), ground_files, ground.CREDIT),
        _holding("sources", store.edition, store.sources.glob("*"), sources.CREDIT),
        _holding("curves", fetched.EDITION, curve_files, curves.CREDIT),
        _holding("track_map", None, track_folder().rglob("*.pbf"), track.CREDIT),
        _holding("terrain", None, terrain_folder().rglob("*.png"), height_tiles.CREDIT),
    ]
    for peril, layers in portal_layers.LAYERS.items():
        tiles = [file for layer in layers for file in (zones_folder() / layer.name).rglob("*.png")]
        every_kind.append(_holding(peril, None, tiles, portal_layers.CREDIT))
    return [holding for holding in every_kind if holding.files]


def notes_on_damage(store: Store) -> list[Note]:
    texts = [
        msg("{name} is damaged. The next download replaces it, if it is needed.", name=file.name)
        for file in store.damaged_files()
    ]
    return [Note(Code.DOWNLOAD, text) for text in texts]


def _ground_versions(files: Iterable[Path]) -> str:
    matches = (_GROUND_VERSION.search(file.name) for file in files)
    versions = {match[0].upper() for match in matches if match}
    return ", ".join(sorted(versions))


def _holding(
    kind: DataKind, edition: str | None, files: Iterable[Path], credit: Message
) -> Holding:
    sizes = [file.stat().st_size for file in files]
    return Holding(kind, edition, files=len(sizes), bytes=sum(sizes), credit=credit)
