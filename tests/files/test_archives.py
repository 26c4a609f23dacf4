import gzip
import tarfile
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from geo_risk import InputError
from geo_risk.common import limits
from geo_risk.files.archives import contents
from tests.made_up import tarred

FILES = {"./a/two.csv": "2" * 700, "./a/._two.csv": "macOS's note", "../one.csv": "1"}


def read_all(path, needed=lambda _: True):
    return {member.name: member.read() for member in contents(path, needed)}


@pytest.mark.parametrize("held", [True, False])
@pytest.mark.parametrize(
    ("name", "mode"),
    [
        ("a.tar.gz", "w:gz"),
        ("A.TGZ", "w:gz"),
        ("a.tar(1).gz", "w:gz"),
        ("a.tar", "w"),
        ("a.tgz", "w"),
    ],
)
def test_a_tar_is_read_and_never_unpacked(tmp_path, name, mode, held):
    path = tarred(tmp_path / name, FILES, mode)
    assert read_all(path, lambda _: held) == {"one.csv": b"1", "two.csv": b"2" * 700}
    assert [path.name for path in tmp_path.iterdir()] == [name]


@pytest.mark.parametrize(
    ("limit", "most"), [("ARCHIVE_MEMBERS", 2), ("UNPACKED_BYTES", 600), ("FILE_BYTES", 50)]
)
def test_the_limits_of_a_zip_hold(tmp_path, monkeypatch, limit, most):
    monkeypatch.setattr(limits, limit, replace(getattr(limits, limit), most=most))
    with pytest.raises(InputError, match=f"a.tgz.*over the limit of {most}"):
        read_all(tarred(tmp_path / "a.tgz", FILES))


def test_a_huge_header_is_not_read(tmp_path):
    header = tarfile.TarInfo("a")
    header.type = tarfile.GNUTYPE_LONGNAME
    header.size = 3 * 10**9
    path = tmp_path / "a.tgz"
    path.write_bytes(gzip.compress(header.tobuf(tarfile.GNU_FORMAT)))
    with pytest.raises(InputError, match="over the limit"):
        read_all(path)


def test_a_link_is_not_followed(tmp_path):
    (tmp_path / "outside.csv").write_text("1")
    link = tarfile.TarInfo("a.csv")
    link.type = tarfile.SYMTYPE
    link.linkname = "outside.csv"
    with tarfile.open(tmp_path / "a.tgz", "w:gz") as archive:
        archive.addfile(link)
    with pytest.raises(InputError, match=r"a\.csv.*a link"):
        read_all(tmp_path / "a.tgz")


@pytest.mark.parametrize("end", [b"", b"x" * 1024])
def test_a_tar_that_breaks_off_between_files_is_refused(tmp_path, end):
    path = tarred(tmp_path / "a.tar", FILES, "w")
    path.write_bytes(path.read_bytes()[: 3 * 512] + end)
    with pytest.raises(InputError, match="cannot be unpacked"):
        read_all(path)


@given(position=st.integers(-100, 100), byte=st.integers(0, 255), cut=st.booleans())
def test_a_damaged_tar_gives_its_true_content_or_an_error(tmp_path, position, byte, cut):
    path = tarred(tmp_path / "a.tgz", FILES)
    data = bytearray(path.read_bytes())
    data[position] = byte
    path.write_bytes(data[:position] if cut else data)
    try:
        assert read_all(path) == {"one.csv": b"1", "two.csv": b"2" * 700}
    except InputError as error:
        assert "a.tgz" in str(error)
