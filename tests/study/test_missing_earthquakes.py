"""A route near earthquakes that its hazard lacks is warned, and no other route is."""

import re
import shlex

import numpy as np
import pytest
import shapely
from pytest import approx

import geo_risk
from geo_risk.sources.gaps import source_gaps
from tests.commands.fetch.test_by_name_and_curves import curve
from tests.loopback import GROUND, serving, zipped
from tests.made_up import geojson, ground_text, mesh_code, straight
from tests.shaking.official.test_jshis_curves import power_law
from tests.sources.invented import FAULT
from tests.sources.jshis.test_jshis import load

KUSHIRO = (144.38, 42.99)
KANAZAWA = (136.65, 36.58)
TOKYO = (139.77, 35.68)
LINES = {
    name: straight(400, start=place)
    for name, place in (("East", KUSHIRO), ("North", KANAZAWA), ("Capital", TOKYO))
}
KURIL = ([(146.5, 42.4), (144.5, 41.8)], {"magnitude": 8.8, "tectonic": "interface"})
OFFSHORE = [([(lon, 37.0), (lon, 37.3)], {"magnitude": 7.0}) for lon in (136.0, 136.2, 136.4)]


def world(folder, *added):
    """Put a fault beside each line, and add others."""
    beside = [([(lon, lat), (lon, lat + 0.1)], {}) for lon, lat in (KUSHIRO, KANAZAWA, TOKYO)]
    features = [
        (shapely.LineString(trace), FAULT | {"name": f"fault {number}"} | changes)
        for number, (trace, changes) in enumerate([*beside, *added])
    ]
    return {"sources": geojson(folder / "faults.geojson", *features), "vs30": 300}


def missing(result):
    return {
        route["name"]: [entry["id"] for entry in route["missing_earthquakes"]]
        for route in result.summary["routes"]
        if "missing_earthquakes" in route
    }


def warnings_of(result):
    return [text for text in result.summary["warnings"] if "leave out the" in text]


@pytest.mark.parametrize(
    ("added", "expected"),
    [
        ([], {"East": ["kuril-trench"], "North": ["japan-sea-faults"]}),
        ([KURIL], {"North": ["japan-sea-faults"]}),
        (OFFSHORE, {"East": ["kuril-trench"]}),
        ([KURIL, *OFFSHORE], {}),
    ],
)
def test_only_what_the_model_lacks_is_warned_of(tmp_path, added, expected):
    result = geo_risk.screen(LINES, **world(tmp_path, *added))
    assert missing(result) == expected
    assert len(warnings_of(result)) == len(expected)


@pytest.mark.parametrize(
    ("command", "options"),
    [
        ("assess", {"samples": 4}),
        ("compare", {"samples": 4}),
        ("screen", {}),
        ("finance", {"samples": 4}),
        ("retrofit", {"samples": 4, "budget": 50}),
    ],
)
def test_each_command_puts_it_on_page_one(tmp_path, command, options):
    lines = {"East": LINES["East"], "Other": straight(420, 10, start=KUSHIRO)}
    result = getattr(geo_risk, command)(lines, **world(tmp_path), **options)
    assert len(warnings_of(result)) == 1
    assert any("leave out the Kuril" in text for text in result._page.caveats[:3])
    assert result.summary["routes"][0]["missing_earthquakes"][0]["length_km"] == approx(0.4, 0.06)
    assert any("area that it affects is assumed" in text for text in result.summary["assumptions"])


def test_sites_are_warned_and_a_scenario_is_not(tmp_path):
    options = world(tmp_path)
    [warning] = warnings_of(geo_risk.hazard(at=[TOKYO, KUSHIRO], **options))
    assert "Kuril" in warning
    assert not warnings_of(geo_risk.hazard(at=[TOKYO], **options))
    assert not warnings_of(geo_risk.scenario(LINES["East"], event=0, samples=4, **options))


@pytest.mark.parametrize(
    ("edition", "expected"), [(2017, {"East", "North"}), (2024, {"North"}), (2026, set())]
)
def test_finished_curves_are_judged_by_their_edition(tmp_path, edition, expected):
    for lon, lat in (KUSHIRO, KANAZAWA):
        for east, north in np.ndindex(3, 3):
            mesh = mesh_code(lon + (east - 1) / 80, lat + (north - 1) / 120)[:8]
            (tmp_path / f"P-Y{edition}-HZD-AVR-T30-{mesh}.csv").write_text(power_law())
    lines = {name: LINES[name] for name in ("East", "North")}
    assert set(missing(geo_risk.screen(lines, hazard_curves=tmp_path, vs30=300))) == expected


@pytest.mark.parametrize("command", ["assess", "finance", "corridor"])
def test_the_offered_commands_give_the_loss_on_the_newer_curves(
    tmp_path, monkeypatch, cli, command
):
    options = world(tmp_path) | {"samples": 4}
    with serving(tmp_path, monkeypatch) as server:
        ground = ground_text(lambda lon, lat: 1.5, west=144.35, south=42.95, version=4)
        server.files["hzcv.json"] = [curve]
        server.files[GROUND.format(6444)] = [zipped({"Z-V4-JAPAN-AMP-VS400_M250-6444.csv": ground})]
        if command == "corridor":
            result = geo_risk.corridor(KUSHIRO, (144.39, 43.0), candidates=1, **options)
        else:
            result = getattr(geo_risk, command)(LINES["East"], **options)
        [warning] = warnings_of(result)
        monkeypatch.chdir(result.save(tmp_path / "out"))
        for offered in re.findall("`geo-risk (.*?)`", warning):
            outcome = cli(*shlex.split(offered))
            assert outcome.exit_code == 0, outcome.output
    assert "Kuril" not in outcome.output
    assert "Hazard curves do not say" in outcome.output


@pytest.mark.parametrize(
    ("place", "expected"),
    [
        ((145.58, 43.33), ["kuril-trench"]),  # Nemuro
        ((143.20, 42.92), ["kuril-trench"]),  # Obihiro
        ((136.90, 37.39), ["japan-sea-faults"]),  # Wajima
        ((137.21, 36.70), ["japan-sea-faults"]),  # Toyama
        ((134.81, 35.54), ["japan-sea-faults"]),  # Toyooka
        ((140.73, 41.77), []),  # Hakodate
        ((135.76, 34.99), []),  # Kyoto
        ((138.19, 36.64), []),  # Nagano
    ],
)
def test_the_areas_hold_the_towns_that_face_these_earthquakes(place, expected):
    assert [gap.id for gap in source_gaps() if gap.reaches(*place)] == expected


def test_the_real_model_lacks_both(jshis):
    model = load(jshis["sources"])
    assert [gap.is_filled_by(model) for gap in source_gaps()] == [False, False]
