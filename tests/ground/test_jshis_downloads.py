import pytest

import geo_risk
from tests.made_up import ground_text, straight, tarred

NAME = "Z-V{}-JAPAN-AMP-VS400_M250-5339"


def assess(ground):
    return geo_risk.assess(straight(200), ground=ground, sources="sketch", samples=2)


def test_a_tar_gives_its_newest_version(tmp_path):
    files = {f"{NAME.format(v)}.csv": ground_text(lambda *_, v=v: v / 2, version=v) for v in (3, 4)}
    for path in (tarred(tmp_path / f"{NAME.format(4)}.tar.gz", files), tmp_path):
        assert set(assess(path).segments["amplification"]) == {2}


@pytest.mark.parametrize("version", [3, 4])
def test_the_credit_gives_the_references_of_the_file_rules(tmp_path, version):
    (tmp_path / f"{NAME.format(version)}.csv").write_text(
        ground_text(lambda *_: 1.5, version=version)
    )
    credit = " ".join(assess(tmp_path).summary["credits"])
    papers = [
        "Wakamatsu and Matsuoka (2013)",
        "Matsuoka and Wakamatsu (2008)",
        "Fujimoto and Midorikawa (2006)",
    ]
    assert all(text in credit for text in ("NIED", *papers))
    assert ("Wakamatsu and Matsuoka (2020)" in credit) == (version == 4)
