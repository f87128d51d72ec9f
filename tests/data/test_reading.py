import numpy as np
import pytest
from scipy import sparse

from kronfw._base.errors import InputError
from kronfw._data import ReadOptions, read_file


@pytest.mark.parametrize(
    ("name", "shape", "n_classes", "image_shape"),
    [
        ("files/ORL_32x32.mat", (400, 1024), 40, None),
        ("files/warpPIE10P.mat", (210, 2420), 10, None),
        ("files/2k2k_new.mat", (604, 784), 10, None),
        ("files/Reuters21578.mat", (8293, 18933), 65, None),
        ("files/facesCBCL.mat", (2429, 361), None, (19, 19)),
        ("files/iris.csv", (150, 4), 3, None),
        ("files/vowel.train", (528, 10), 11, None),
        ("files/zip.test", (2007, 256), 10, None),
        ("files/heart_scale", (270, 13), 2, None),
        ("hopkins/cars1_truth.mat", (307, 40), 2, None),
        ("usps.npz", (9298, 256), 10, (16, 16)),
    ],
)
def test_public_files_read_with_no_options(benchmark_data, name, shape, n_classes, image_shape):
    data = read_file(benchmark_data / name)
    assert (data.X.shape, data.image_shape) == (shape, image_shape)
    assert (None if data.y is None else len(set(data.y))) == n_classes
    assert sparse.issparse(data.X) == ("Reuters" in name or "heart" in name)


def test_matlab_faces_match_their_upright_copy(benchmark_data):
    path = benchmark_data / "files/ORL_32x32.mat"
    assert "image_shape=[32,32]" in " ".join(read_file(path).notes)
    upright = read_file(benchmark_data / "orl.npz").X
    np.testing.assert_array_equal(read_file(path, image_shape=(32, 32)).X, upright, strict=True)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"absent\.csv: there is no such file"):
        read_file(tmp_path / "absent.csv")


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("transpose", "yes"),
        ("variable", 3),
        ("sheet", 1.5),
        ("header", 2),
        ("delimiter", "ab"),
        ("decimal", ";"),
        ("encoding", "hex"),
        ("id", True),
        ("ignore", 1.5),
    ],
)
def test_a_bad_option_is_spelled_as_typed(key, value):
    with pytest.raises(InputError, match=f"read.{key}={value} is not valid"):
        ReadOptions(**{key: value})
