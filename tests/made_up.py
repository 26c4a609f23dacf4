"""Invented input files."""

import io
import json
import tarfile

import shapely
from pyproj import Geod

GEOD = Geod(ellps="GRS80")
START = (139.70, 35.60)


def straight(length_m, azimuth=0.0, start=START):
    return shapely.LineString([start, GEOD.fwd(*start, azimuth, length_m)[:2]])


def geojson(path, *features, **members):
    """Each feature is a geometry, or a geometry and its properties."""
    pairs = [feature if isinstance(feature, tuple) else (feature, {}) for feature in features]
    rows = [
        {"type": "Feature", "properties": p, "geometry": g and shapely.geometry.mapping(g)}
        for g, p in pairs
    ]
    path.write_text(
        json.dumps({"type": "FeatureCollection", **members, "features": rows}, ensure_ascii=False),
        "utf-8",
    )
    return path


def tarred(path, files, mode="w:gz"):
    """`files` gives each name's text."""
    with tarfile.open(path, mode) as archive:
        for name, text in files.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(text.encode())
            archive.addfile(entry, io.BytesIO(text.encode()))
    return path


def mesh_code(lon, lat):
    """JIS X 0410, step by step as the standard words it."""
    north, east = lat * 1.5, lon - 100
    code = f"{int(north)}{int(east):02}"
    for parts in (8, 10):
        north, east = north % 1 * parts, east % 1 * parts
        code += f"{int(north)}{int(east)}"
    for _ in range(2):
        north, east = north % 1 * 2, east % 1 * 2
        code += str(int(north) * 2 + int(east) + 1)
    return code


def ground_text(amplification, west=139.65, south=35.55, columns=48, rows=96, version=3):
    """`amplification(lon, lat)` gives a cell's ARV, or None for no row."""
    lines = [
        "#",
        "# VER. = 1.0",
        "# CODE, JCODE, AVS, ARV" + (", AVS_EB, AVS_REF" if version == 4 else ""),
    ]
    for row in range(rows):
        for column in range(columns):
            lon, lat = west + (column + 0.5) / 320, south + (row + 0.5) / 480
            if (value := amplification(lon, lat)) is not None:
                landform, vs30 = (9, 400 / value ** (1 / 0.852)) if value else (0, 0)
                lines.append(
                    f"{mesh_code(lon, lat)},{landform:2},{vs30:5.1f},{value:9.4f}"
                    + ",    -,0" * (version == 4)
                )
    return "\n".join(lines) + "\n"


def stripes(lon, lat):
    return 1.0 + int(lat * 480) % 7 * 0.2


def striped_ground(folder):
    folder.mkdir()
    (folder / "Z-V3-JAPAN-AMP-VS400_M250-5339.csv").write_text(ground_text(stripes))
    return folder


def _grid(rate, zone, depth, strike, dip):
    cells = [(139.3 + 0.2 * i, 35.2 + 0.2 * j) for i in range(5) for j in range(5)]
    return "".join(
        f"{n},0,0,{lon:.3f},{lat:.3f},{rate},0.900,5.0,{zone},{depth},{strike},{dip}\n"
        for n, (lon, lat) in enumerate(cells)
    )


SOURCE_FILES = {
    "-ATTENUATION_FORMULA": (
        "# EQCODE, EQTYPE, SPTYPE, MTTYPE, CRTYPE\nLND_A98F,1,3,2,0\nPLE_ASGMI,2,1,1,0\nPSE_BTNMI,2,4,1,1\n"
        "PSE_CPCF,2,2,1,1\nPSE_CPCF,3,2,1,1\nLND_CGR5,1,1,2,0\n"
    ),
    "-ACT_AVR_LND_A98F_EN": (
        "# CODE,PROC,AVRACT,NEWACT,ALPHA,P_T30,P_T50,NAME\n"
        "F900001,BPT,2000,1900,0.24,5.00E-02,8.0E-02,Heron fault\nF900002,SIM,-,-,0,3.00E-03,5.0E-03,Crane, joint\n"
    ),
    "-ACT_AVR_PME_MTTL_EN": "ASGMI,BPT,250,90,0.3,2.0E-02,5.0E-02,Trough\nBTNMI,POI,100,-,0,2.59E-01,3.9E-01,Trench\n",
    "-SHP_TYPE1_LND_A98F_EN": (
        "#\nLND_A98F,   3\nF900001,-7.0,   1,Heron fault\n   1,0,0,139.600, 35.620,  2.0, 30.0, 16.0, 80.0, 60.0\n"
        "F900002, 7.2,   2,Crane, joint\n1,0,0,139.2,35.3,3,20,10,0,90\n2,0,0,139.2,35.48,3,20,20,10,30\n"
        "F900003,-6.5,   1,Unrated fault\n1,0,0,139.0,35.0,3,10,10,0,90\n"
    ),
    "_AVR_LND_A98F_EQTHR_EN": "LND_A98F,1,,\nF900001,4000,6.8,7,0.9,1,Heron fault,\n1,0,0,139.6,35.62,2,30,16,80,60\n",
    "-SHP_TYPE2_PLE_ASGMI_EN": (
        "PLE_ASGMI,2\nASG01,-7.9,15.0,2,Trough (west)\n1,0,0,139.5,35.3,18\n2,0,0,139.6,35.4,24\n"
        "ASG02,-8.5,20.0,1,Trough (east)\n1,0,0,140.0,35.4,25\n"
    ),
    "-SHP_TYPE3_PSE_BTNMI": (
        "PSE_BTNMI,1,2,1\n1,-7.6,0.75,1\n2,-8.0,0.25,1\n1,100,50,2\n"
        "1,0,0,141.9,36.0,10,190,10\n2,0,0,141.8,35.5,10,190,10\n"
    ),
    "-SHP_TYPE4_PSE_CPCF_INTRA_01": (
        "PSE_CPCF,2,3\n1,7.6,0.005,1\n2,7.7,0.002,1\n3,7.8,0.001,2\n"
        "1,60,60,1\n1,0,0,140.3,35.9,70,180,20\n2,80,80,1\n1,0,0,140.5,35.9,60,180,20\n"
    ),
    "-ACT_PSE_CPCF_INTRA_CV_SM": _grid(0.03, 1, 70, 0, 0),
    "-ACT_PSE_CPCF_INTER_CV_SM": _grid(0.01, 1, 45, 180, 25),
    "-ACT_LND_CGR5_CRUST_CV_SM": _grid(0.004, 7, 3, 0, 90),
    "-AREA_SHP_LND_CGR5_07": "not read\n",
}


def source_model(folder, changes=None):
    """`changes` replaces files, adds them, or with None leaves them out."""
    folder.mkdir()
    for name, text in (SOURCE_FILES | (changes or {})).items():
        if text is not None:
            (folder / f"P-Y2017-PRM{name}.csv").write_bytes(
                text if isinstance(text, bytes) else text.encode()
            )
    return folder
