"""What the cache holds."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from geo_risk.commands.fetch.store import Store
from geo_risk.common.folders import track_folder
from geo_risk.common.messages import Message, msg
from geo_risk.ground import jshis as ground
from geo_risk.routes.national import network
from geo_risk.routes.track_map import structures as track
from geo_risk.shaking.official import curves, fetched
from geo_risk.sources.jshis import read as sources

TITLES = {
    "network": msg("Railway lines and stations"),
    "ground": msg("Ground amplification"),
    "sources": msg("Source model"),
    "curves": msg("Official hazard curves"),
    "track_map": msg("Track map"),
}


def holdings(store: Store) -> list[dict[str, Any]]:
    meshes, lines = {*store.ground_files().values()}, network.network_file()
    versions = sorted(
        {
            found[0].upper()
            for file in meshes
            if (found := re.search(r"V\d+", file.name, re.IGNORECASE))
        }
    )
    rows = [
        _row("network", lines and lines.stem, filter(None, [lines]), network.CREDIT),
        _row("ground", ", ".join(versions), meshes, ground.CREDIT),
        _row("sources", store.edition, store.sources.glob("*"), sources.CREDIT),
        _row("curves", fetched.EDITION, fetched.curves_folder().rglob("*.json"), curves.CREDIT),
        _row("track_map", None, track_folder().rglob("*.pbf"), track.CREDIT),
    ]
    return [row for row in rows if row["files"]]


def _row(kind: str, edition: object, files: Iterable[Path], credit: Message) -> dict[str, Any]:
    sizes = [file.stat().st_size for file in files]
    return {
        "kind": kind,
        "edition": edition,
        "files": len(sizes),
        "bytes": sum(sizes),
        "credit": credit,
    }
