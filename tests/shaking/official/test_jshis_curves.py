import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.stats import norm

import geo_risk
from geo_risk.files.disk import StoredFile
from geo_risk.shaking.official.curves import read_curve
from tests.made_up import geojson, mesh_code, straight, tarred
from validation import plain_engine as plain

PGV = np.array([0, 2, 4, 6, 8, 10, 15, 20, 30, 50, 80, 120, 200, 300, 500, 1000])
START = (139.7015, 35.6015)
LINE = straight(100, start=START)


def tokyo_mesh(lon, lat):
    """By the usual linear approximation of the datum shift, which is good to some metres."""
    east = lon + 0.000046047 * lat + 0.000083049 * lon - 0.010041
    north = lat + 0.00010696 * lat - 0.000017467 * lon
    return mesh_code(east, north - 0.004602)[:8]


MESH = tokyo_mesh(*START)
MODERN_MESH = mesh_code(*START)[:8]


def curve_text(pgv, **columns):
    rows = [
        f"{v:8.4f}," + ",".join(f"{p:15.6e}" for p in row)
        for v, *row in zip(pgv, *columns.values(), strict=True)
    ]
    return (
        "\n".join(
            ["#", "# VER. = 1.0", "# EPOCH = 2024-01-01", "# BV, " + ", ".join(columns), *rows]
        )
        + "\n"
    )


def power_law(years=30, factor=8.0):
    """An annual rate of factor / PGV^2, a quarter of it shallow."""
    rate = factor / np.maximum(PGV, 1e-3) ** 2
    return curve_text(PGV, TTL_MTTL=-np.expm1(-rate * years), LND_MTTL=-np.expm1(-rate * years / 4))


def write(folder, text, mesh=MESH, kind="Y2017-HZD-AVR-T30"):
    path = folder / f"P-{kind}-{mesh}.csv"
    path.write_text(text)
    return path


def assess(curves, line=LINE, **options):
    return geo_risk.assess(
        line, hazard_curves=curves, **{"vs30": 300, "library": "omine-2011"} | options
    )


@pytest.mark.parametrize("years", [30, 50])
def test_a_power_law_gives_the_closed_form(tmp_path, years):
    (tmp_path / "own.toml").write_text(
        "[structures.deck]\nbeta = 0.4\nstates = [{median = 12, loss = 200}]\n"
    )
    path = write(tmp_path, power_law(years), kind=f"Y2017-HZD-AVR-T{years}")
    assert path.read_text("utf-8").count("1.000000e+00") >= 3
    segment = assess(path, library=tmp_path / "own.toml").segments.iloc[0]
    amplification = (400 / 300) ** 0.852
    # Cornell's formula: the rate at the median, times exp(k^2 beta^2 / 2).
    assert segment["ael"] == approx(
        200 * 8 * (amplification / 12) ** 2 * np.exp(2 * 0.4**2), rel=0.005
    )
    assert segment["ael_source_shallow"] == approx(segment["ael"] / 4, rel=0.005)
    assert segment["pgv_475"] == approx(amplification * np.sqrt(8 * 475), rel=0.001)
    assert segment["loss_100"] == approx(
        200 * norm.cdf(np.log(amplification * np.sqrt(800) / 12) / 0.4), rel=0.001
    )


def test_each_segment_takes_its_mesh_on_the_tokyo_datum(tmp_path):
    lines = {"a": straight(3000, 45, START), "b": straight(1000, 200, START)}
    places = [(139.68 + i / 160, 35.58 + j / 240) for i in range(9) for j in range(12)]
    factors = {
        code: 2.0 + number
        for number, code in enumerate(sorted({tokyo_mesh(*place) for place in places}))
    }
    with zipfile.ZipFile(tmp_path / "curves.zip", "w") as archive:
        for code, factor in factors.items():
            archive.writestr(f"a/P-Y2017-HZD-AVR-T30-{code}.csv", power_law(factor=factor))
            archive.writestr(f"a/P-Y2017-HZD-MAX-T30-{code}.csv", "not read")
    segments = assess(tmp_path / "curves.zip", lines).segments
    expected = [np.sqrt(475 * factors[tokyo_mesh(s.lon, s.lat)]) for s in segments.itertuples()]
    assert np.isclose(segments["pbv_475"], expected, rtol=0.001).sum() >= len(segments) - 1


def test_the_2024_edition_is_on_jgd2000_even_where_both_datums_are_covered(tmp_path):
    files = {
        f"P-Y2024-HZD-AVR-T30-{code}.csv": power_law(factor=f)
        for code, f in ((MESH, 2), (MODERN_MESH, 8))
    }
    assert len(files) == 2
    result = assess(tarred(tmp_path / "curves.tar.gz", files))
    assert result.segments["pbv_475"][0] == approx(np.sqrt(8 * 475), rel=0.001)
    assert not any("datum" in text or "JGD2000" in text for text in result.summary["warnings"])


def test_2024_curves_that_fit_only_the_tokyo_datum_are_warned_of(tmp_path):
    path = write(tmp_path, power_law(), kind="Y2024-HZD-AVR-T30")
    assert any("450 m off" in text for text in assess(path).summary["warnings"])
    with pytest.raises(
        geo_risk.InputError, match=rf"no hazard curve for mesh {MODERN_MESH}.* \(JGD2000\)"
    ):
        assess(path, straight(2000, start=START))


def reply(years=30, factor=8.0, number=str, **about):
    probabilities = -np.expm1(-factor / np.maximum(PGV, 1e-3) ** 2 * years)
    return {
        "status": "Success",
        "metaData": {"meshcode": MODERN_MESH, **about},
        "sim": {"type": "bv", "unit": "cm/s", "value": [number(pgv) for pgv in PGV]},
        "prob": {"value": [number(chance) for chance in probabilities]},
    }


ASKED = {"version": "Y2024", "case": "AVR", "eqcode": "TTL_MTTL", "t": "T30"}
REFUSAL = {"status": "Error", "error": {"code": "NOT_FOUND"}}


@pytest.mark.parametrize(
    ("name", "document", "assumed"),
    [
        ("a.json", reply(50, **ASKED | {"t": "T50"}), False),
        ("T50.json", reply(number=float, **ASKED), False),
        ("site_Y2024_AVR_TTL_MTTL_T50.json", reply(50), False),
        ("Y2024/AVR/TTL_MTTL/T50/hzcv.json@meshcode=1", reply(50), False),
        ("reply", reply(meshcode=int(MODERN_MESH)), True),
    ],
)
def test_a_reply_of_the_web_api(tmp_path, name, document, assumed):
    path = tmp_path / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(document))
    result = assess(tmp_path if "json" in name else path)
    assert result.segments["pbv_475"][0] == approx(np.sqrt(8 * 475), rel=0.001)
    assert (
        any("assumed: Y2024, AVR, TTL_MTTL, T30" in text for text in result.summary["warnings"])
        == assumed
    )


def test_a_folder_of_replies_is_sorted_by_what_each_says(tmp_path):
    others = [
        reply(factor=20, **ASKED | {"case": "MAX"}),
        reply(factor=1, **ASKED | {"eqcode": "PPE_MTTL"}),
    ]
    (tmp_path / "list.json").write_text(
        json.dumps([*others, reply(factor=2, **ASKED | {"eqcode": "LND_MTTL"})])
    )
    (tmp_path / "row.json").write_text(json.dumps(REFUSAL) + "\n" + json.dumps(reply(**ASKED)) * 2)
    (tmp_path / "summary.json").write_text('{"format": 1}')
    result = assess(tmp_path)
    segment = result.segments.iloc[0]
    assert segment["pbv_475"] == approx(np.sqrt(8 * 475), rel=0.001)
    assert segment["ael_source_shallow"] == approx(segment["ael"] / 4, rel=0.005)
    assert {"list.json", "row.json"} <= {
        Path(entry["path"]).name for entry in result.summary["inputs"]
    }
    assert sum("is not used" in text for text in result.summary["warnings"]) == 1
    with pytest.raises(
        geo_risk.InputError, match=r"no hazard curve for mesh.*row.json is not used.*NOT_FOUND"
    ):
        assess(tmp_path, straight(2000, start=START))


@pytest.mark.parametrize(
    ("document", "message"),
    [
        (REFUSAL, "NOT_FOUND"),
        (reply(eqcode="LND_MTTL"), "no reply is for all earthquakes"),
        (reply(meshcode="5339"), "no 1 km mesh code"),
        (reply() | {"metaData": []}, "no usable metaData.meshcode"),
        (reply() | {"prob": {"value": [0.5]}}, "1 probabilities for 16 levels"),
        (reply() | {"prob": {"value": [None] * 16}}, "value 1: 'None' is not a number"),
        (reply() | {"sim": {"unit": "gal", "value": [*range(16)]}}, "not cm/s"),
        ([reply(), reply(factor=2)], "different curves"),
        ([reply(version="Y2020"), reply(version="Y2024")], "mixes the editions"),
    ],
)
def test_a_bad_reply(tmp_path, document, message):
    (tmp_path / "a.json").write_text(json.dumps(document))
    with pytest.raises(geo_risk.InputError, match=f"a.json.*{message}"):
        assess(tmp_path / "a.json")


def test_the_outputs_have_no_var_and_say_why(cli, tmp_path):
    write(tmp_path, power_law())
    run = cli(
        "assess",
        geojson(tmp_path / "a.geojson", LINE),
        "-o",
        "out",
        hazard_curves=tmp_path,
        vs30=300,
    )
    summary = json.loads(Path("out/summary.json").read_bytes())
    assert (run.exit_code, summary["routes"][0]["var_99"], summary["routes"][0]["tvar_99"]) == (
        0,
        None,
        None,
    )
    assert {"report.html", "segments.geojson"} <= set(summary["files"])
    assert not {"risk_curves.csv", "events.parquet"} & set(summary["files"])
    assert "no VaR" in run.stderr and "no VaR" in Path("out/report.html").read_text("utf-8")
    replay = geo_risk.assess(study="out/study.toml")
    assert replay.summary["routes"] == summary["routes"]
    with pytest.raises(geo_risk.InputError, match="no VaR"):
        _ = replay.curves


def test_a_missing_mesh_is_an_error(tmp_path):
    with pytest.raises(
        geo_risk.InputError, match=f"km .*no hazard curve for mesh .*{tokyo_mesh(139.7015, 35.615)}"
    ):
        assess(write(tmp_path, power_law()), straight(2000, start=START))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("<html>", "no header"),
        (curve_text([2, 4], TTL_MTTL=[90, 50]), "line 5: 90 is no probability"),
        (curve_text([2, 4], TTL_MTTL=[0.5, 0.9]), "line 6: .*rises"),
        (curve_text([4, 2], TTL_MTTL=[0.9, 0.5]), "line 6: PGV goes from 4 to 2"),
        (curve_text([2, 4], TTL_MTTL=[0, 0]), "fewer than two"),
        (curve_text([2, 4], TTL_MTTL=[0.9, 0.5]), "ends at 4 cm/s"),
        (curve_text([2], TTL_MTTL=[0.9]) + "4,0,5", "line 6: there are 3 values"),
    ],
)
def test_a_bad_curve(tmp_path, text, message):
    with pytest.raises(geo_risk.InputError, match=f"{MESH}.csv.*{message}"):
        assess(write(tmp_path, text))


@given(
    st.lists(
        st.tuples(st.integers(0, 700), st.integers(0, 30), st.text('019e-.,;#\n "あ', max_size=4)),
        max_size=3,
    )
)
def test_any_text_gives_rates_or_a_clear_error(tmp_path, edits):
    text = power_law()
    for start, length, new in edits:
        text = text[:start] + new + text[start + length :]
    path = tmp_path / "a.csv"
    path.write_text(text, "utf-8")
    try:
        rates = read_curve(StoredFile(path), 30).level_rates("TTL_MTTL")
        assert np.isfinite(rates).all() and rates.min() > -1e-12 and rates.sum() > 0
    except geo_risk.InputError as error:
        assert "a.csv" in str(error)


def test_official_curves_agree_with_a_direct_integration(tmp_path, reference):
    official = pd.read_csv(reference / "jshis/official-hazard-curves-2024.csv")
    published = {
        "Tokyo Station": 65.2,
        "Osaka": 52.2,
        "Sendai": 44.2,
        "Kochi": 118.2,
        "NIG024": 34.3,
    }
    for name, rows in official.groupby("site"):
        site = rows.iloc[0]
        table = rows.pivot(index="bv_cm_s", columns="eqcode", values="prob")
        path = write(
            tmp_path, curve_text(table.index, **table), site.mesh3, f"Y2024-HZD-AVR-T{site.years}"
        )
        line = straight(10, start=(site.lon, site.lat))
        segment = assess(
            path, line, vs30=400, mix={"tunnel": 0.5, "embankment": 0.5}
        ).segments.iloc[0]
        known = table["TTL_MTTL"][table["TTL_MTTL"].between(0, 1, inclusive="neither")]
        pgv = np.geomspace(known.index[0], known.index[-1], 5000)
        rate = np.exp(
            np.interp(np.log(pgv), np.log(known.index), np.log(-np.log1p(-known) / site.years))
        )
        loss = (plain.damage("tunnel", pgv) + plain.damage("embankment", pgv)) / 2 / 10
        # This leaves out the shaking whose probability is 1, which costs these structures little.
        assert segment["ael"] == approx(-np.trapezoid(loss, rate) + rate[-1] * loss[-1], rel=0.01)
        assert segment["pbv_475"] == approx(published[name], rel=0.005)


def test_an_asset_has_the_closed_form_too(tmp_path):
    library = {"deck": {"beta": 0.4, "states": [{"median": 120, "loss": 200}]}}
    assets = pd.DataFrame({"start": [0.01], "end": [0.04], "structure": "deck", "value": [70]})
    result = assess(write(tmp_path, power_law()), library=library, assets=assets)
    rate = 8 * ((400 / 300) ** 0.852 / 120) ** 2 * np.exp(2 * 0.4**2)
    assert result.assets["ael"][0] == approx(70 * rate, rel=0.02)
    assert result.assets["p_major_30y"][0] == approx(-np.expm1(-30 * rate), rel=0.02)
