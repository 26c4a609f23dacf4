"""An operator fits a library to its own records."""

import numpy as np
import pytest
from pytest import approx
from scipy.stats import gmean

import geo_risk
from tests.made_up import geojson, straight
from validation.fitting import model
from validation.fitting.__main__ import main

INTENSITIES = (5.2, 5.5, 5.8, 6.0, 6.2, 6.4)
LINE = straight(3000)


@pytest.fixture
def records(tmp_path):
    geojson(tmp_path / "sections.geojson", (LINE, {"name": "Amber", "line_class": "urban"}))
    for value in INTENSITIES:
        stations = "".join(f"139.70,{35.6 + step / 200},{value}\n" for step in range(7))
        (tmp_path / f"{value}.csv").write_text("lon,lat,intensity\n" + stations)
    (tmp_path / "quakes.tsv").write_text("quake\tshaking\n" + "".join(f"q{one}\t{one}.csv\n" for one in INTENSITIES))
    return tmp_path


def losses(records, library):
    runs = (
        geo_risk.scenario(LINE, shaking=records / f"{one}.csv", library=library, line_class="urban", samples=10)
        for one in INTENSITIES
    )
    return [run.summary["loss_mean"] for run in runs]


@pytest.mark.slow
def test_costs_three_times_the_priors_are_learnt(records):
    recorded = [3 * loss for loss in losses(records, geo_risk.Library.model_validate(model.document(model.PRIOR)))]
    rows = "".join(f"q{one}\tAmber\t{loss / 1000}\n" for one, loss in zip(INTENSITIES, recorded, strict=True))
    (records / "ledger.tsv").write_text("quake\tsection\tcost_bn_yen\n" + rows)
    main([str(records), "-o", str(records / "ours.toml")])
    library = geo_risk.read_library(records / "ours.toml")
    mean_over_median = np.exp(library.fit.cost_sigma**2 / 2)  # records are taken as lognormal
    # Six records cannot tell dearer repairs from weaker structures, so only their mean is held.
    assert gmean(np.divide(losses(records, library), recorded)) == approx(mean_over_median, rel=0.35)
    assert library.structures["viaduct"].fitted


@pytest.mark.parametrize(
    ("ledger", "said"),
    [
        ("quake\tsection\tdays\nq9\tAmber\t3\n", "row 2, column quake"),
        ("quake\tsection\tdays\nq5.2\tJade\t3\n", "row 2, column section"),
        ("quake\tsection\tdays\nq5.2\tAmber\ta week\n", "row 2, column days"),
        ("quake\tsection\tdays\nq5.2\tAmber\t\n", "No row"),
        ("quake,section,days\nq5.2,Amber,3\n", "Put tabs between"),
    ],
)
def test_a_bad_ledger_is_refused_with_its_place(records, capsys, ledger, said):
    (records / "ledger.tsv").write_text(ledger)
    with pytest.raises(SystemExit, match="2"):
        main([str(records), "-o", str(records / "ours.toml")])
    assert said in capsys.readouterr().err


def test_an_existing_library_is_not_overwritten(records):
    (records / "ours.toml").write_text("mine")
    with pytest.raises(SystemExit, match="2"):
        main([str(records), "-o", str(records / "ours.toml")])
    assert (records / "ours.toml").read_text("utf-8") == "mine"
