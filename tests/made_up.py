"""These functions write invented input files."""

import io
import json
import tarfile

import shapely
from pyproj import Geod

GEOD = Geod(ellps="GRS80")
START = (139.70, 35.60)
ZONE = {
    "tectonic": "crustal",
    "annual_rate": 0.5,
    "min_magnitude": 6,
    "max_magnitude": 7,
    "b_value": 1,
    "depth_km": 10,
}
"""These are the attributes of a zone of frequent, shallow earthquakes."""


def straight(length_m, azimuth=0.0, start=START):
    lon, lat, _ = GEOD.fwd(*start, azimuth, length_m)
    return shapely.LineString([start, (lon, lat)])


def geojson(path, *features, **members):
    """Write a GeoJSON file. Each feature is a geometry, or a geometry and its properties."""
    collection = {
        "type": "FeatureCollection",
        **members,
        "features": [_geojson_feature(feature) for feature in features],
    }
    path.write_text(json.dumps(collection, ensure_ascii=False), "utf-8")
    return path


def _geojson_feature(feature):
    geometry, properties = feature if isinstance(feature, tuple) else (feature, {})
    if geometry:
        geometry = shapely.geometry.mapping(geometry)
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def tarred(path, files, mode="w:gz"):
    """Write a tar archive, in which `files` gives each name's text."""
    with tarfile.open(path, mode) as archive:
        for name, text in files.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(text.encode())
            archive.addfile(entry, io.BytesIO(text.encode()))
    return path


def mesh_code(lon, lat):
    """Return the code of a 250 m cell, step by step as JIS X 0410 words it."""
    north = lat * 1.5
    east = lon - 100
    code = f"{int(north)}{int(east):02}"
    for divisions in (8, 10):
        north = north % 1 * divisions
        east = east % 1 * divisions
        code += f"{int(north)}{int(east)}"
    for _ in range(2):
        north = north % 1 * 2
        east = east % 1 * 2
        code += str(int(north) * 2 + int(east) + 1)
    return code


def ground_text(amplification, west=139.65, south=35.55, columns=48, rows=96, version=3):
    """Return a J-SHIS ground file. `amplification(lon, lat)` gives an ARV, or None for no row."""
    header = "# CODE, JCODE, AVS, ARV"
    extra_fields = ""
    if version == 4:
        header += ", AVS_EB, AVS_REF"
        extra_fields = ",    -,0"

    lines = ["#", "# VER. = 1.0", header]
    for row in range(rows):
        for column in range(columns):
            lon = west + (column + 0.5) / 320
            lat = south + (row + 0.5) / 480
            arv = amplification(lon, lat)
            if arv is None:
                continue
            landform = 9 if arv else 0
            vs30 = 400 / arv ** (1 / 0.852) if arv else 0
            lines.append(f"{mesh_code(lon, lat)},{landform:2},{vs30:5.1f},{arv:9.4f}{extra_fields}")
    return "\n".join(lines) + "\n"


def stripes(lon, lat):
    """Return an amplification that changes with each row of cells, and repeats after seven."""
    return 1.0 + int(lat * 480) % 7 * 0.2


def striped_ground(folder):
    folder.mkdir()
    (folder / "Z-V3-JAPAN-AMP-VS400_M250-5339.csv").write_text(ground_text(stripes))
    return folder


def _grid(rate, zone, depth, strike, dip):
    """Return the file of a gridded source with 5 x 5 cells."""
    cells = [(139.3 + 0.2 * column, 35.2 + 0.2 * row) for column in range(5) for row in range(5)]
    return "".join(
        f"{number},0,0,{lon:.3f},{lat:.3f},{rate},0.900,5.0,{zone},{depth},{strike},{dip}\n"
        for number, (lon, lat) in enumerate(cells)
    )


SOURCE_FILES = {
    "-ATTENUATION_FORMULA": (
        "# EQCODE, EQTYPE, SPTYPE, MTTYPE, CRTYPE\n"
        "LND_A98F,1,3,2,0\n"
        "PLE_ASGMI,2,1,1,0\n"
        "PSE_BTNMI,2,4,1,1\n"
        "PSE_CPCF,2,2,1,1\n"
        "PSE_CPCF,3,2,1,1\n"
        "LND_CGR5,1,1,2,0\n"
    ),
    "-ACT_AVR_LND_A98F_EN": (
        "# CODE,PROC,AVRACT,NEWACT,ALPHA,P_T30,P_T50,NAME\n"
        "F900001,BPT,2000,1900,0.24,5.00E-02,8.0E-02,Heron fault\n"
        "F900002,SIM,-,-,0,3.00E-03,5.0E-03,Crane, joint\n"
    ),
    "-ACT_AVR_PME_MTTL_EN": (
        "ASGMI,BPT,250,90,0.3,2.0E-02,5.0E-02,Trough\nBTNMI,POI,100,-,0,2.59E-01,3.9E-01,Trench\n"
    ),
    "-SHP_TYPE1_LND_A98F_EN": (
        "#\n"
        "LND_A98F,   3\n"
        "F900001,-7.0,   1,Heron fault\n"
        "   1,0,0,139.600, 35.620,  2.0, 30.0, 16.0, 80.0, 60.0\n"
        "F900002, 7.2,   2,Crane, joint\n"
        "1,0,0,139.2,35.3,3,20,10,0,90\n"
        "2,0,0,139.2,35.48,3,20,20,10,30\n"
        "F900003,-6.5,   1,Unrated fault\n"
        "1,0,0,139.0,35.0,3,10,10,0,90\n"
    ),
    "_AVR_LND_A98F_EQTHR_EN": (
        "LND_A98F,1,,\nF900001,4000,6.8,7,0.9,1,Heron fault,\n1,0,0,139.6,35.62,2,30,16,80,60\n"
    ),
    "-SHP_TYPE2_PLE_ASGMI_EN": (
        "PLE_ASGMI,2\n"
        "ASG01,-7.9,15.0,2,Trough (west)\n"
        "1,0,0,139.5,35.3,18\n"
        "2,0,0,139.6,35.4,24\n"
        "ASG02,-8.5,20.0,1,Trough (east)\n"
        "1,0,0,140.0,35.4,25\n"
    ),
    "-SHP_TYPE3_PSE_BTNMI": (
        "PSE_BTNMI,1,2,1\n"
        "1,-7.6,0.75,1\n"
        "2,-8.0,0.25,1\n"
        "1,100,50,2\n"
        "1,0,0,141.9,36.0,10,190,10\n"
        "2,0,0,141.8,35.5,10,190,10\n"
    ),
    "-SHP_TYPE4_PSE_CPCF_INTRA_01": (
        "PSE_CPCF,2,3\n"
        "1,7.6,0.005,1\n"
        "2,7.7,0.002,1\n"
        "3,7.8,0.001,2\n"
        "1,60,60,1\n"
        "1,0,0,140.3,35.9,70,180,20\n"
        "2,80,80,1\n"
        "1,0,0,140.5,35.9,60,180,20\n"
    ),
    "-ACT_PSE_CPCF_INTRA_CV_SM": _grid(0.03, 1, 70, 0, 0),
    "-ACT_PSE_CPCF_INTER_CV_SM": _grid(0.01, 1, 45, 180, 25),
    "-ACT_LND_CGR5_CRUST_CV_SM": _grid(0.004, 7, 3, 0, 90),
    "-AREA_SHP_LND_CGR5_07": "not read\n",
}


def source_model(folder, changes=None):
    """Write a J-SHIS source model. `changes` replaces or adds files, and None leaves one out."""
    folder.mkdir()
    for name, content in (SOURCE_FILES | (changes or {})).items():
        if isinstance(content, str):
            content = content.encode()
        if content is not None:
            (folder / f"P-Y2017-PRM{name}.csv").write_bytes(content)
    return folder
