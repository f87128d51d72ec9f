import numpy as np
import pytest
from PIL import Image

from kronfw._base.errors import InputError


@pytest.fixture
def folder(tmp_path):
    """One shade of grey, in mixed sizes, formats and colour modes."""
    images = {
        "a/2.png": Image.new("RGB", (200, 100), (100,) * 3),
        "a/10.JPG": Image.new("L", (200, 100), 100),
        "b é/1.png": Image.new("I;16", (20, 30), 100 * 257),
        "b é/2.gif": Image.new("L", (9, 9), 100).convert("P"),
        "b é/3.png": Image.new("RGBA", (200, 100), (100, 100, 100, 255)),
    }
    for name, image in images.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        image.save(tmp_path / name)
    (tmp_path / "a" / "._2.png").write_text("left by macOS")
    (tmp_path / "notes.txt").write_text("hello")
    (tmp_path / "a" / "loop").symlink_to(tmp_path)
    return tmp_path


def test_mixed_images_become_grey_at_one_size(read, folder):
    data = read(folder)
    assert data.image_shape == (32, 64)
    np.testing.assert_allclose(data.X, np.full((5, 32 * 64), 100), atol=1)
    assert list(data.ids[:2]) == ["a/2.png", "a/10.JPG"]
    assert list(data.y) == ["a"] * 2 + ["b é"] * 3
    assert "notes.txt" in " ".join(data.notes)


def test_a_flat_folder_has_no_labels_and_takes_a_size(read, folder):
    (folder / "a" / "loop").unlink()
    data = read(folder / "a", image_shape=(80, 70))
    assert (data.y, data.X.shape, data.X.dtype) == (None, (2, 5600), np.uint8)


@pytest.mark.parametrize("kind", ["JPEG", "PNG", "TIFF", "WEBP", "MPO"])
@pytest.mark.parametrize(("orientation", "turns"), [(3, 2), (6, 1), (8, 3)])
def test_a_photograph_is_turned_upright(read, tmp_path, kind, orientation, turns):
    upright = np.add.outer(6 * np.arange(30), 3 * np.arange(20)).astype(np.uint8)
    stored, exif = Image.fromarray(np.rot90(upright, turns)), Image.Exif()
    exif[0x0112] = orientation
    more = {"save_all": True, "append_images": [stored]} if kind == "MPO" else {}
    stored.save(tmp_path / f"a.{kind.lower()}", kind, exif=exif, **more)
    data = read(tmp_path)
    assert data.image_shape == (30, 20)
    np.testing.assert_allclose(data.X.reshape(30, 20), upright.astype(int), atol=12)


def test_a_broken_image_is_named(read, folder):
    (folder / "a" / "3.png").write_text("broken")
    with pytest.raises(InputError, match=r"3\.png is not a readable image"):
        read(folder)
