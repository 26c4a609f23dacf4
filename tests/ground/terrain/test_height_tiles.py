import io

import numpy as np
import pytest
from PIL import Image
from pytest import approx

from geo_risk import InputError
from geo_risk.ground.terrain.height_tiles import HeightTiles, heights_in
from tests.ground.terrain.made_up import place_of, png_of, slope, tile_at, tile_of, written

X, Y = tile_at(12, 139.7, 35.6)
NAME = f"12/{X}/{Y}.png"


def at(*places):
    """Return the points that lie so many tiles of zoom 12 east and south of the first's corner."""
    east, south = np.array(places, float).T
    return np.column_stack(place_of(12, X + east, Y + south))


def heights(path, files, points):
    return HeightTiles(written(path, files)).heights_at(points)


def picture(colour, side=256):
    stream = io.BytesIO()
    Image.new("RGBA", (side, side), colour).save(stream, "PNG")
    return stream.getvalue()


@pytest.mark.parametrize("name", ["tiles", "tiles.zip"])
@pytest.mark.parametrize(("zoom", "top"), [(12, ""), (14, "dem_png/")])
def test_a_slope_is_exact_across_the_edges_of_tiles(tmp_path, name, zoom, top):
    x, y = tile_at(zoom, 139.67, 35.6)
    files = {
        f"{top}{zoom}/{x + east}/{y + south}.png": tile_of(slope, zoom, x + east, y + south)
        for east in (0, 1)
        for south in (0, 1)
    }
    along = np.linspace(0.01, 1.99, 3000)
    lon, lat = place_of(zoom, x + along, y + along)
    found = heights(tmp_path / name, files, np.column_stack([lon, lat])).metres
    assert found.min() < -1
    assert found == approx(slope(lon, lat), abs=0.006)


def test_the_folder_of_one_zoom_will_do(tmp_path):
    written(tmp_path, {NAME: png_of(8.0)})
    assert HeightTiles(tmp_path / "12").heights_at(at((0.5, 0.5))).metres == approx([8])


@pytest.mark.parametrize("neighbour", [None, b"", png_of(np.nan), picture((0, 0, 0, 0))])
def test_the_sea_is_missing_and_does_not_lower_the_shore(tmp_path, neighbour):
    files = {NAME: png_of(8.0)}
    if neighbour is not None:
        files[f"12/{X + 1}/{Y}.png"] = neighbour
    found = heights(tmp_path, files, at((0.9999, 0.5), (1.0001, 0.5)))
    assert found.metres == approx([8, np.nan], nan_ok=True)
    assert found.damaged_tiles == ()


def test_a_coarser_zoom_serves_only_where_the_finer_has_no_tile(tmp_path):
    coast = np.where(np.arange(256) < 128, 8.0, np.nan)
    files = {NAME: png_of(coast), f"5/{X // 128}/{Y // 128}.png": png_of(70.0)}
    found = heights(tmp_path, files, at((0.2, 0.5), (0.8, 0.5), (1.5, 0.5))).metres
    assert found == approx([8, np.nan, 70], nan_ok=True)


def with_a_byte_changed(content):
    middle = len(content) // 2
    return content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]


@pytest.mark.parametrize(
    "content",
    [
        png_of(8.0)[:-40],
        with_a_byte_changed(png_of(8.0)),
        picture((0, 0, 1, 255), side=64),
        b"<html>Sorry</html>",
        b"1,2\n3,4\n",
    ],
)
def test_a_damaged_tile_is_named_and_counts_as_missing(tmp_path, content):
    files = {NAME: content, f"12/{X + 1}/{Y}.png": png_of(8.0)}
    found = heights(tmp_path, files, at((0.5, 0.5), (1.5, 0.5)))
    assert found.metres == approx([np.nan, 8], nan_ok=True)
    assert found.damaged_tiles == (NAME,)


@pytest.mark.parametrize("colour", [(190, 210, 255, 255), (128, 40, 0, 255)])
def test_a_map_or_another_encoding_is_refused(tmp_path, colour):
    with pytest.raises(InputError, match="no heights in GSI's encoding"):
        heights(tmp_path, {NAME: picture(colour)}, at((0.5, 0.5)))


@pytest.mark.parametrize("name", ["tiles", "tiles.zip"])
@pytest.mark.parametrize("member", ["14/1/2.pbf", "heights.tif"])
def test_other_files_are_refused(tmp_path, name, member):
    with pytest.raises(InputError, match="no elevation tiles"):
        HeightTiles(written(tmp_path / name, {member: b"content"}))


def test_a_tile_of_text(tmp_path):
    row = ",".join(["-1.25"] * 128 + ["e"] * 128)
    files = {f"12/{X}/{Y}.txt": f"{row}\r\n".encode() * 256}
    found = heights(tmp_path, files, at((0.2, 0.5), (0.8, 0.5))).metres
    assert found == approx([-1.25, np.nan], nan_ok=True)


def test_a_real_tile_agrees_with_its_twin_of_text(reference):
    of_png = heights_in((reference / "terrain/gsi-dem_png-8-229-94.png").read_bytes())
    of_text = heights_in((reference / "terrain/gsi-dem-8-229-94.txt").read_bytes())
    assert np.isnan(of_png).any()
    np.testing.assert_allclose(of_png, of_text, atol=0.011)
