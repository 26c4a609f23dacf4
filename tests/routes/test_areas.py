import zipfile

import geopandas as gpd
import pytest
import shapely

from geo_risk import InputError
from geo_risk.common.runlog import RunLog
from geo_risk.routes.areas import read_areas
from geo_risk.routes.read_options import Reading
from tests import made_up

FRAME = shapely.box(139, 35, 140, 36) - shapely.box(139.25, 35.25, 139.75, 35.75)
KML = """<kml xmlns="http://www.opengis.net/kml/2.2"><Placemark><Polygon>
<outerBoundaryIs><LinearRing>
<coordinates>139,35,0 140, 35,0 140,36,0 139,36,0</coordinates></LinearRing>
</outerBoundaryIs><innerBoundaryIs><LinearRing>
<coordinates>139.25,35.25 139.75,35.25 139.75,35.75 139.25,35.75
</coordinates></LinearRing></innerBoundaryIs></Polygon></Placemark></kml>"""


@pytest.mark.parametrize("name", ["a.geojson", "a.gpkg", "a.shp", "a.zip", "a.kml", "a.kmz"])
def test_formats(tmp_path, name):
    made_up.geojson(tmp_path / "a.geojson", FRAME)
    (tmp_path / "a.kml").write_text(KML)
    if name in ("a.gpkg", "a.shp"):
        gpd.GeoSeries([FRAME], crs=4326).to_crs(6677).to_file(tmp_path / name)
    for archive, member in (("a.zip", "a.geojson"), ("a.kmz", "a.kml")):
        with zipfile.ZipFile(tmp_path / archive, "w") as packed:
            packed.write(tmp_path / member, member)
    log = RunLog()
    assert read_areas(tmp_path / name, Reading(), log).symmetric_difference(FRAME).area < 1e-8
    assert {entry.role for entry in log.inputs} == {"areas"}
    assert not log.warnings


def test_crossed_and_overlapping_polygons_keep_all_they_enclose(tmp_path):
    bow_tie = shapely.Polygon([(0, 0), (2, 2), (2, 0), (0, 2)])
    pair = shapely.MultiPolygon([shapely.box(5, 0, 7, 1), shapely.box(6, 0, 8, 1)])
    file = made_up.geojson(tmp_path / "a.geojson", bow_tie, pair, shapely.Point(9, 9), None)
    log = RunLog()
    assert read_areas(file, Reading(), log).area == pytest.approx(2 + 3)
    assert "2 features" in log.warnings[0]
    assert "cross themselves" in log.warnings[1]


@pytest.mark.parametrize(
    ("shapes", "message"),
    [
        ([], "no polygon"),
        ([FRAME.exterior], "no polygon"),
        ([shapely.box(35, 139, 36, 140)], "swapped"),
    ],
)
def test_files_without_a_usable_area(tmp_path, shapes, message):
    with pytest.raises(InputError, match=message):
        read_areas(made_up.geojson(tmp_path / "a.geojson", *shapes), Reading(), RunLog())
