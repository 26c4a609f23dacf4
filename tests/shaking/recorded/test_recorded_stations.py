"""Station tables and JMA's telegram."""

import gzip
import io
import json
import zipfile
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

from geo_risk.common import limits
from geo_risk.common.errors import InputError
from geo_risk.common.runlog import RunLog
from geo_risk.routes.read_options import Reading
from geo_risk.shaking.recorded.by_content import read_recorded

NO_REPORT = "震度５弱以上未入電"
PLACES = [
    {"code": "0100001", "lon": "141.0", "lat": "43.0"},
    {"code": "1700002", "lon": 137.0, "lat": 37.0},
]


@pytest.fixture
def log():
    log = RunLog()
    with log.listening():
        yield log


@pytest.fixture
def read(tmp_path, log):
    def read(content, places=None, **reading):
        """The files have no suffix, since only their content counts."""
        for name, data in (("shaking", content), ("places", places or "")):
            data = json.dumps(data) if isinstance(data, list | dict) else data
            (tmp_path / name).write_bytes(data.encode() if isinstance(data, str) else data)
        return read_recorded(
            tmp_path / "shaking", places and tmp_path / "places", Reading(**reading), log
        )

    return read


def table(header, *rows):
    return f"lon,lat,{header}\n" + "".join(
        f"{139 + at / 10},35,{row}\n" for at, row in enumerate(rows)
    )


def telegram(*stations, status="通常", kind="発表", magnitude='description="Ｍ７．３">7.3'):
    listed = "".join(
        f"<IntensityStation><Name>町{at}＊</Name><Code>{code}</Code><Int>{level}</Int></IntensityStation>"
        for at, (code, level) in enumerate(stations)
    )
    return f"""<?xml version="1.0" encoding="UTF-8"?>
    <Report xmlns="urn:a" xmlns:eb="urn:b"><Control><Status>{status}</Status></Control>
    <Head xmlns="urn:c"><InfoType>{kind}</InfoType></Head><Body xmlns="urn:d">
    <Earthquake><OriginTime>2030-01-02T03:04:00+09:00</OriginTime><Hypocenter><Area><Name>某沖</Name></Area>
    </Hypocenter><eb:Magnitude {magnitude}</eb:Magnitude></Earthquake>
    <Intensity><Observation><Pref><Area><City>{listed}</City></Area></Pref></Observation></Intensity></Body></Report>"""


def zipped(**files):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return packed.getvalue()


def said(notes, words):
    return any(words in note for note in notes)


@pytest.mark.parametrize("header", ["intensity", "計測震度", "震度", "Intensity (JMA)"])
def test_instrumental_intensity_is_taken_as_it_stands(read, log, header):
    stations = read(table(header, 5.0, 6.3))
    assert (stations.measure, [*stations.intensity], [*stations.variance]) == (
        "intensity",
        [5.0, 6.3],
        [0, 0],
    )
    assert ([*stations.lon], [*stations.lat]) == ([139, 139.1], [35, 35])
    assert [entry.role for entry in log.inputs] == ["shaking"]
    assert not log.warnings


@pytest.mark.parametrize("header", ["jma_class", "震度", "震度階級", "intensity"])
def test_a_class_is_its_midpoint_with_the_variance_of_its_width(read, header):
    stations = read(table(header, 4, "5弱", "5−", "５強", "震度6弱", "6 upper", 7, NO_REPORT))
    assert stations.measure == "class"
    assert stations.intensity == approx([4, 4.75, 4.75, 5.25, 5.75, 6.25, 6.75, 4.5])
    assert stations.variance == approx([1 / 12, *[1 / 48] * 6, 0])
    assert [*stations.at_least] == [False] * 7 + [True]


@pytest.mark.parametrize(
    ("header", "value"),
    [
        ("pgv_cms", 10),
        ("PGV", 10),
        ("PGV (kine)", 10),
        ("最大速度［ｃｍ／ｓ］", 10),
        ("pgv_cm_s", 10),
        ("PGV [m/s]", 0.1),
        ("pgv_m_s", 0.1),
        ("pgv (mm/s)", 100),
        ("pgv,unit", "0.1,m/s"),
        ("SI値(kine)", 11.8),
        ("si_mps", 0.118),
    ],
)
def test_ten_cm_s_in_any_unit(read, log, header, value):
    stations = read(table(header, value))
    assert stations.intensity == approx([2.68 + 1.72])
    assert (
        said(log.assumptions, "1.18")
        == (stations.measure == "si")
        == header.lower().startswith("si")
    )
    assert said(log.assumptions, "assumed to be in cm/s") == (header == "PGV")


@pytest.mark.parametrize(
    ("text", "words"),
    [(table("pgv", 0.3, 0.9), "m/s"), (table("intensity", *[4, 5, 6] * 4), "whole numbers")],
)
def test_values_that_look_like_another_measure_are_warned_of(read, log, text, words):
    read(text)
    assert said(log.warnings, words)


def test_each_station_takes_its_best_measure(read, log):
    stations = read(table("震度,pgv_cms,計測震度", "5,100,5.1", "6-,100,", f"{NO_REPORT},,"))
    assert stations.intensity == approx([5.1, 2.68 + 2 * 1.72, 4.5])
    assert (stations.measure, [*stations.at_least]) == ("intensity", [False, False, True])
    assert said(log.assumptions, "'計測震度' (1 used), 'pgv_cms' (1 used), '震度' (1 used)")


@pytest.mark.parametrize(
    ("second", "measure", "variance"), [(4.7, "class", 1 / 48), (4.9, "intensity", 0)]
)
def test_an_intensity_that_only_stands_for_its_class_has_its_variance(
    read, second, measure, variance
):
    stations = read(table("intensity,jma_class", "4.7,5-", f"{second},5-", "6.6,7"))
    assert (stations.measure, [*stations.intensity]) == (measure, [4.7, second, 6.6])
    assert stations.variance == approx([variance] * 3)


def test_no_record_is_not_no_shaking(read, log):
    stations = read(
        table("pgv_cms,pgv_flagged", "10,False", "900,True", ",False", "0,", "NaN,0", "欠測,")
    )
    assert [*stations.lon] == [139]
    assert said(log.warnings, "1 flagged record is left out (row 3)")
    assert said(log.warnings, "4 stations have no value and are left out (rows 4, 5, 6, 7)")


def test_a_site_has_the_mean_of_its_best_records(read, log):
    rows = ["139,35,5.0", "140,35,4.1", "139.0001,35,5.4", f"139,35,{NO_REPORT}", "139.001,35,3.0"]
    stations = read("\n".join(["lon,lat,intensity", *rows]))
    assert stations.intensity == approx([5.2, 4.1, 3.0])
    assert not stations.at_least.any()
    assert said(log.assumptions, "1 site has several records")


def test_plane_coordinates(read):
    stations = read("easting,northing,intensity\n0,0,5.5", crs="EPSG:6677")
    assert (stations.lon[0], stations.lat[0]) == approx((139 + 50 / 60, 36))


@pytest.mark.parametrize(
    "pack",
    [
        lambda text: text.encode("cp932"),
        lambda text: text.replace(",", "\t").encode("utf-16"),
        lambda text: ("[速報]\n" + text.replace(",", ";").replace(".", ",")).encode("utf-8-sig"),
        lambda text: gzip.compress(text.encode()),
        lambda text: zipped(stations=text),
    ],
)
def test_a_table_as_people_save_it(read, pack):
    assert [*read(pack(table("計測震度", 5.5, 4.2))).intensity] == [5.5, 4.2]


def test_a_workbook_held_in_memory(log):
    book = io.BytesIO()
    pd.DataFrame({"lon": [139, 140], "lat": 35, "intensity": [6.0, None]}).to_excel(
        book, index=False
    )
    log.in_memory[Path("shaking.xlsx")] = book.getvalue()
    assert [*read_recorded(Path("shaking.xlsx"), None, Reading(), log).intensity] == [6]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (table("震度", 4, 5), "row 3, column 震度: 5 may be the class 5- or 5+"),
        (table("intensity", "5+", 6), "6 may be the class"),
        (table("jma_class", 8), "'8' is no JMA class"),
        (table("intensity", 9.9), "no JMA instrumental intensity"),
        (table("intensity", -1), "no JMA instrumental intensity"),
        (table("intensity", "strong"), "no JMA instrumental intensity"),
        (table("intensity (MMI)", 6.1), "JMA scale"),
        (table("pgv (gal)", 10), "'gal' is no known unit"),
        (table("pgv (m/s)", 35), "3500 cm/s lies outside"),
        (table("pgv", -999), "lies outside"),
        (table("pgv (mm/s)", '"1,100"'), "thousands or decimals"),
        (table("pga", 100), "no column of shaking"),
        (table("pgv", 0, ""), "no row has a record"),
        (table("pgv,pgv_flagged", "3,maybe"), "neither true nor false"),
        (table("event,intensity", "a,5.1", "b,5.2"), "names 2 earthquakes"),
        ("lon,lat,intensity\n35,139,5.1", "look swapped"),
        ("lon,lat,intensity\n0,0,5.1", "position is 0, 0"),
        ("<kml/>", "<kml>"),
        (PLACES, "holds no known record"),
        (gzip.compress(b"lon,lat" * 100, mtime=0)[:-12], "cannot be unpacked"),
        (b"PK\x03\x04 cut short", "cannot be unpacked"),
        (lambda: zipped(a="", b=""), "[a, b]"),
    ],
)
def test_refused_tables(read, content, words):
    with pytest.raises(InputError) as error:
        read(content() if callable(content) else content)
    assert words in str(error.value)


@pytest.mark.parametrize("pack", [gzip.compress, lambda data: zipped(table=data)])
def test_packing_does_not_lift_the_size_limit(read, monkeypatch, pack):
    monkeypatch.setattr(limits, "FILE_BYTES", replace(limits.FILE_BYTES, most=1000))
    with pytest.raises(InputError, match="bytes unpacked is over the limit"):
        read(pack(b" " * 5000))


def test_only_a_telegram_uses_the_station_list(read, log):
    read(table("intensity", 5.1), PLACES)
    assert "station_list" not in log.applied
    assert len(log.inputs) == 1


@pytest.mark.parametrize(
    "places",
    [
        PLACES,
        {"items": PLACES},
        gzip.compress(json.dumps(PLACES).encode(), mtime=0),
        "コード,緯度,経度\n100001,43,141\n1700002,37,137\n1700003,,",
    ],
)
def test_a_telegram_is_joined_to_its_stations(read, log, places):
    stations = read(telegram(("1700002", "6+"), ("0100001", NO_REPORT)), places)
    assert ([*stations.lon], [*stations.lat], [*stations.intensity]) == (
        [137, 141],
        [37, 43],
        [6.25, 4.5],
    )
    assert ([*stations.at_least], stations.measure) == ([False, True], "class")
    assert stations.title == "2030-01-02 03:04 JST 某沖 M7.3"
    assert ("station_list" in log.applied, len(log.inputs), log.warnings) == (True, 2, [])


def test_unmatched_stations_are_named_strongest_first(read, log):
    read(telegram(("0100001", "3"), ("1", "4"), ("2", "6-"), ("3", "5+")), PLACES)
    assert said(log.warnings, "3 of the telegram's 4 stations")
    assert said(log.warnings, "町2 (6-), 町3 (5+), 町1 (4)")


def test_a_magnitude_too_large_to_be_known(read):
    text = telegram(("0100001", "7"), magnitude='description="Ｍ８を超える巨大地震">NaN')
    assert read(text, PLACES).title.endswith("某沖 Ｍ８を超える巨大地震")


@pytest.mark.parametrize("status", ["訓練", "試験"])
def test_a_drill_says_so(read, log, status):
    assert status in read(telegram(("0100001", "7"), status=status), PLACES).title
    assert said(log.warnings, "a drill or a test")


@pytest.mark.parametrize(
    ("text", "places", "words"),
    [
        (telegram(("0100001", "4")), None, "Give `station_list`"),
        (telegram(kind="取消"), PLACES, "cancels"),
        (telegram(), PLACES, "no intensities of stations"),
        (telegram(("0100001", "5")), PLACES, "station 0100001: '5' is no JMA class"),
        (telegram(("9", "4")), PLACES, "only 0 of the 1 reported"),
        (telegram(("0100001", "4"))[:-20], PLACES, "well-formed"),
        (telegram(("0100001", "4")), [{"id": 1}, 2], "no station in the list"),
        (telegram(("0100001", "4")), '[{"code": }]', "not JSON"),
        (
            telegram(("0100001", "4")),
            [*PLACES, PLACES[0] | {"lat": 44}],
            "item 3: the station 0100001 is listed",
        ),
        (
            telegram(("0100001", "4")),
            [PLACES[0] | {"lat": "north"}],
            "item 1: 'north' is no latitude",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 50 else "",
)
def test_refused_telegrams(read, text, places, words):
    with pytest.raises(InputError) as error:
        read(text, places)
    assert words in str(error.value)
