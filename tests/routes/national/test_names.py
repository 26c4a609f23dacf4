import pytest

from geo_risk import InputError
from geo_risk.routes.national.names import Catalogue, LineName

LINES = """
東急電鉄 東横線, 東急電鉄 目黒線, 京王電鉄 井の頭線, 京王電鉄 京王線,
東京地下鉄 5号線東西線, 札幌市 東西線, 京浜急行電鉄 本線, 京成電鉄 本線,
東日本旅客鉄道 山手線, 東日本旅客鉄道 東海道線, 東海旅客鉄道 東海道線,
東海旅客鉄道 東海道新幹線, 東京都 12号線大江戸線, 神戸市 山手線, 大阪市高速電気軌道 1号線(御堂筋線),
小田急電鉄 江ノ島線, 首都圏新都市鉄道 常磐新線
"""
CATALOGUE = Catalogue(LineName(*text.split()) for text in LINES.split(","))


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("東横線", "東急電鉄 東横線"),
        ("東急東横線", "東急電鉄 東横線"),
        ("東横", "東急電鉄 東横線"),
        ("京王 井の頭線", "京王電鉄 井の頭線"),
        ("井ノ頭線", "京王電鉄 井の頭線"),
        ("京王線", "京王電鉄 京王線"),
        ("東京メトロ東西線", "東京地下鉄 5号線東西線"),
        ("５号線東西線", "東京地下鉄 5号線東西線"),
        ("都営大江戸線", "東京都 12号線大江戸線"),
        ("御堂筋線", "大阪市高速電気軌道 1号線(御堂筋線)"),
        ("京急本線", "京浜急行電鉄 本線"),
        ("ＪＲ山手線", "東日本旅客鉄道 山手線"),
        ("JR東海　東海道本線", "東海旅客鉄道 東海道線"),
        ("小田急江の島線", "小田急電鉄 江ノ島線"),
        ("つくばエクスプレス", "首都圏新都市鉄道 常磐新線"),
    ],
)
def test_names_as_people_write_them(written, meant):
    assert str(CATALOGUE.find(written)) == meant


@pytest.mark.parametrize(
    ("written", "listed"),
    [
        ("本線", "京成電鉄 本線, 京浜急行電鉄 本線"),
        ("東西線", "札幌市 東西線, 東京地下鉄 5号線東西線"),
    ],
)
def test_an_ambiguous_name_lists_its_candidates(written, listed):
    with pytest.raises(InputError, match=listed):
        CATALOGUE.find(written)


def test_an_unknown_name_gets_the_nearest_and_an_explanation():
    with pytest.raises(InputError, match=r"nearest names are: 東急電鉄 東横線.*in kanji.*For a service"):
        CATALOGUE.find("東急東黄線")


def test_operators():
    assert [name.line for name in CATALOGUE.of_operator("JR東日本")] == ["山手線", "東海道線"]
    assert CATALOGUE.find("東西線", CATALOGUE.of_operator("東京メトロ")).line == "5号線東西線"
    with pytest.raises(InputError, match="several operators"):
        CATALOGUE.of_operator("JR")
