import json

import pytest

import geo_risk
from geo_risk import InputError
from geo_risk.sources.model import Tectonic
from tests.sources import invented
from tests.sources.invented import load, nrml

USUAL_NAMES = {
    Tectonic.CRUSTAL: [
        "Craton",
        "Shallow Default",
        "Volcanic_Large",
        "ASC",
        "Stable Continental Region",
        "Shield",
    ],
    Tectonic.INTERFACE: [
        "Subduction Interface - North East Correction",
        "Shallow megathrust",
        "Deep interface",
    ],
    Tectonic.SLAB: [
        "Subduction IntraSlab30",
        "Deep Seismicity",
        "Non-Subduction Deep",
        "shallow in-slab",
    ],
}


@pytest.mark.parametrize(
    ("name", "kind"), [(name, kind) for kind, names in USUAL_NAMES.items() for name in names]
)
def test_a_usual_name_is_guessed_and_said_to_be(tmp_path, name, kind):
    model = load(nrml(tmp_path, invented.point(), region=name))
    assert model.sources[0].tectonic == kind
    assert f"{name!r} is assumed to be {kind.name.lower()}" in model.assumptions[0]
    assert bool(model.warnings) == (name in ("Craton", "Stable Continental Region", "Shield"))


@pytest.mark.parametrize(
    "name", ["TRT1", "Subduction", "Shallow Subduction", "Deep Crust", "Interface and slab"]
)
def test_a_name_that_does_not_tell_is_refused(tmp_path, name):
    with pytest.raises(InputError, match=f"model.xml.*unknown: '{name}'.*`regions`"):
        load(nrml(tmp_path, invented.point(), region=name))


def test_all_unknown_names_come_in_one_error(tmp_path):
    path = nrml(tmp_path, invented.point(), invented.area(), region="A", version="0.4")
    path.write_text(path.read_text("utf-8").replace('"A"', '"B"', 1))
    with pytest.raises(InputError, match="'B', 'A'"):
        load(path)


def test_a_mapping_comes_first_and_keys_the_cache(tmp_path):
    path = nrml(tmp_path, invented.point(), region="Craton")
    for kind in ("slab", "interface", "crustal"):
        model = load(path, regions={"craton": kind})
        assert (model.sources[0].tectonic.name.lower(), model.assumptions) == (kind, ())
    assert (
        "Kraton, which the source model lacks"
        in load(path, regions={"Kraton": "slab"}).warnings[-1]
    )


def test_the_flag_repeats_and_a_study_keeps_it(tmp_path, cli):
    path = nrml(tmp_path, invented.point(), region="Type A=1")
    first = tmp_path / "first"
    again = tmp_path / "again"
    flags = "--region", "Type A=1=Slab", "--region", "Type B=crustal"
    assert cli("hazard", "--at", "0,0", "--sources", path, *flags, "-o", first).exit_code == 0
    assert cli("hazard", "--study", first / "study.toml", "-o", again).exit_code == 0
    in_python = geo_risk.hazard(at=[(0, 0)], sources=path, regions={"Type A=1": "slab"})
    assert json.loads((again / "summary.json").read_bytes())["sites"] == in_python.summary["sites"]


@pytest.mark.parametrize(
    ("regions", "message"),
    [("slab", "needs its name"), ("A=mantle", "mantle"), (["A=slab", "a=crustal"], "two kinds")],
)
def test_a_wrong_mapping(regions, message):
    with pytest.raises(InputError, match=f"regions.*{message}"):
        geo_risk.hazard(at=[(0, 0)], regions=regions)
