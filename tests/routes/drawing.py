"""These helpers draw lines in metres east and north of one point, and write them in layers."""

import json
import zipfile

import geopandas as gpd
import numpy as np
import shapely
from pyproj import Proj

import geo_risk
from tests.made_up import START, geojson

LOCAL = Proj(proj="aeqd", lon_0=START[0], lat_0=START[1], ellps="GRS80")


def line(*points):
    return shapely.LineString(np.column_stack(LOCAL(*np.transpose(points), inverse=True)))


def east(start_m, end_m, north_m=0):
    return line((start_m, north_m), (end_m, north_m))


def summary(path, **options):
    return geo_risk.route(path, segment_length_m=500, **options).summary


def lengths(result):
    return {route["name"]: round(route["length_km"], 3) for route in result["routes"]}


def said(result):
    return " ".join(result["warnings"])


def zipped(path, files):
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return path


def geopackage(folder, layers):
    """Write the layers, each of which is a list of pairs of geometry and attributes."""
    path = folder / "plan.gpkg"
    path.unlink(missing_ok=True)
    for name, rows in layers.items():
        shapes, fields = zip(*rows, strict=True)
        gpd.GeoDataFrame(list(fields), geometry=list(shapes), crs=4326).to_file(path, layer=name)
    return path


def kml_folder(name, rows):
    def placemark(shape, fields):
        data = "".join(
            f'<Data name="{key}"><value>{value}</value></Data>' for key, value in fields.items()
        )
        points = " ".join(f"{lon},{lat}" for lon, lat in shape.coords)
        return (
            f"<Placemark><ExtendedData>{data}</ExtendedData>"
            f"<LineString><coordinates>{points}</coordinates></LineString></Placemark>"
        )

    if isinstance(rows, dict):
        inner = [kml_folder(inner_name, inner_rows) for inner_name, inner_rows in rows.items()]
    else:
        inner = [placemark(shape, fields) for shape, fields in rows]
    return f"<Folder><name>{name}</name>{''.join(inner)}</Folder>"


def kml(folder, layers):
    inner = "".join(kml_folder(*pair) for pair in layers.items())
    (folder / "plan.kml").write_text(f"<kml><Document>{inner}</Document></kml>", "utf-8")
    return folder / "plan.kml"


def archive(folder, layers):
    files = {
        f"{name}.geojson": geojson(folder / "one.geojson", *rows).read_bytes()
        for name, rows in layers.items()
    }
    return zipped(folder / "plan.zip", files)


def topojson(folder, layers):
    arcs = []
    objects = {}
    for name, rows in layers.items():
        members = []
        for shape, fields in rows:
            members.append({"type": "LineString", "arcs": [len(arcs)], "properties": fields})
            arcs.append(list(shape.coords))
        objects[name] = {"type": "GeometryCollection", "geometries": members}
    path = folder / "plan.topojson"
    path.write_text(json.dumps({"type": "Topology", "objects": objects, "arcs": arcs}))
    return path


WRITERS = [geopackage, kml, archive, topojson]
