"""Of dropped files, only the publishers' data goes into the cache."""

import io
import json
import tarfile

import pytest

from geo_risk.workbench.data_archives import is_data, to_import
from tests.loopback import GROUND, ground_zip, sources_zip, zipped
from tests.workbench.railways import archive, put_in_cache

NATIONWIDE = "北海道旅客鉄道 沖縄都市モノレール"


def layers(ending="", stations="東急電鉄"):
    text = json.dumps({"operators": stations}, ensure_ascii=False)
    return zipped(
        {f"N02-24_RailroadSection{ending}.geojson": "{}", f"N02-24_Station{ending}.geojson": text}
    )


def ground_as_tar():
    stream = io.BytesIO()
    with tarfile.open(fileobj=stream, mode="w:gz") as tar:
        tar.addfile(tarfile.TarInfo(GROUND.format(5339).replace(".zip", ".csv")))
    return stream.getvalue()


SHAPEFILES = {"N02-19_RailroadSection2.dbf": "", "N02-19_Station.dbf": NATIONWIDE.encode("cp932")}
DATA = {
    "N02-24_GML.zip": b"<html>Blocked</html>",
    "n02-24_gml (1).zip": layers(),
    "download.zip": archive(),
    "鉄道.zip": layers(stations=NATIONWIDE),
    "old.zip": zipped(SHAPEFILES),
    "地盤.zip": ground_zip(5339),
    "ground.tar.gz": ground_as_tar(),
    "model.zip": sources_zip(2017),
    "P-Y2017-PRM.zip": b"cut short",
}
ROUTES = {
    "tokyu.zip": layers(),
    "N02-24_tokyu.zip": layers(),
    "N02-24_GML_monorails.zip": layers("_monorails", NATIONWIDE),
    "track.zip": zipped({"UTF-8/N02-24_RailroadSection.geojson": "{}"}),
    "N02-24_RailroadSection.geojson": b"{}",
    "damaged.zip": b"PK",
}


@pytest.mark.parametrize("name", [*DATA, *ROUTES])
def test_data_is_told_from_routes(name, tmp_path, monkeypatch):
    monkeypatch.setenv("GEO_RISK_CACHE", str(tmp_path / "cache"))
    path = tmp_path / name
    path.write_bytes((DATA | ROUTES)[name])
    assert is_data(path) == (name in DATA)


def test_a_part_of_japan_in_the_publishers_folders_replaces_no_network(tmp_path, monkeypatch):
    put_in_cache(tmp_path, monkeypatch)
    path = tmp_path / "ours.zip"
    path.write_bytes(archive())
    assert not is_data(path)


def test_the_loose_tables_of_a_model_are_imported_together(tmp_path):
    paths = [tmp_path / name for name in ("P-Y2017-PRM-A.csv", "P-Y2017-PRM-B.CSV", "a.zip")]
    for path in paths:
        path.touch()
    zip_file, folder = to_import(paths)
    assert zip_file == paths[2]
    assert sorted(path.name for path in folder.iterdir()) == [path.name for path in paths[:2]]
