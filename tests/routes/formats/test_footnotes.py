import pytest

import geo_risk
from tests import made_up


@pytest.mark.parametrize("name", ["資料館前", "※渋谷", "**Heron**", "注連川", "Source Road"])
def test_a_name_that_starts_like_a_footnote_is_kept_and_footnotes_are_not(name, tmp_path):
    table = f"station,km\nAmber,0\n{name},0.8\nCrane,1.5\n注,1\n※キロ程は起点から,2020年現在\n"
    stations = tmp_path / "stations.csv"
    stations.write_text(table, encoding="utf-8")
    result = geo_risk.screen(
        made_up.straight(1500), stations=stations, sources="sketch", ground="sketch"
    )
    assert result.sections["to_station"].tolist() == [name, "Crane"]
