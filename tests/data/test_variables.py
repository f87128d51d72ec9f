import h5py
import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat

from kronfw._base.errors import InputError


def save_v73(path, variables):
    """Lay variables out as MATLAB does: a text header, reversed axes, sparse ones as groups."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            if sparse.issparse(value):
                matrix, group = value.tocsc(), file.create_group(name)
                group.attrs["MATLAB_sparse"] = matrix.shape[0]
                group.update(data=matrix.data, ir=matrix.indices, jc=matrix.indptr)
            elif value.dtype == object:
                cells = [
                    file.create_dataset(f"#refs#/{i}", data=[[ord(c)] for c in word], dtype="u2")
                    for i, word in enumerate(value)
                ]
                for cell in cells:
                    cell.attrs["MATLAB_class"] = np.bytes_("char")
                file.create_dataset(name, data=[[c.ref for c in cells]], dtype=h5py.ref_dtype)
            else:
                file[name] = np.atleast_2d(value).T
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


@pytest.fixture(params=[savemat, save_v73])
def mat(request, tmp_path):
    def save(**variables):
        request.param(tmp_path / "a.mat", variables)
        return tmp_path / "a.mat"

    return save


@pytest.fixture
def npz(tmp_path):
    def save(**variables):
        np.savez(tmp_path / "a.npz", **variables)
        return tmp_path / "a.npz"

    return save


@pytest.fixture
def images():
    """Seven smooth images of 4×6 pixels."""
    return (np.arange(7)[:, None, None] + 9 * np.add.outer(range(4), range(6))).astype(np.uint8)


@pytest.mark.parametrize("form", [np.asarray, np.transpose, sparse.csc_array])
def test_matlab_matrices_are_read_with_samples_as_rows(read, mat, planes, form):
    X, y = planes
    data = read(mat(fea=form(X), gnd=y + 1.0, trainIdx=np.arange(40)))
    assert sparse.issparse(data.X) == (form is sparse.csc_array)
    np.testing.assert_array_equal(sparse.csr_array(data.X).toarray(), X)
    assert list(data.y) == list(y + 1)
    assert "Left out: trainIdx" in " ".join(data.notes)


def test_a_cell_of_words_can_be_the_labels(read, mat):
    words = np.array(["cat", "horse", "cat"], object)
    assert list(read(mat(X=np.eye(3, 2), labels=words)).y) == list(words)


def test_a_struct_is_opened(read, tmp_path, planes):
    savemat(tmp_path / "a.mat", {"set": {"X": planes[0], "Y": planes[1]}})
    assert list(read(tmp_path / "a.mat").y) == list(planes[1])


def test_image_stacks_come_out_upright(read, mat, npz, images):
    colour = np.repeat(images[..., None], 3, axis=3)
    for save, stack in [
        (mat, images.transpose(1, 2, 0)),
        (mat, colour.transpose(1, 2, 3, 0)),
        (npz, images),
        (npz, colour),
        (npz, images[:, None]),
    ]:
        data = read(save(stack=stack))
        np.testing.assert_array_equal(data.X.reshape(7, *data.image_shape), images, strict=True)


@pytest.mark.parametrize("order", ["F", "C"])
def test_flattened_images_come_out_upright(read, mat, images, order):
    path = mat(fea=images.reshape(7, 24, order=order))
    assert read(path).image_shape is None
    np.testing.assert_array_equal(read(path, image_shape="4x6").X.reshape(7, 4, 6), images)
    with pytest.raises(InputError, match=r"image_shape=\[5,5\] has 25 pixels"):
        read(path, image_shape=(5, 5))


def test_hopkins_trajectories_are_rows(read, mat):
    x = np.random.default_rng(0).normal(size=(3, 8, 5))
    data = read(mat(x=x, y=640 * x, K=np.eye(3), s=np.arange(8) % 2))
    np.testing.assert_array_equal(data.X[6], x[:2, 6].T.ravel())
    assert (data.image_shape, list(data.y)) == (None, [0, 1] * 4)


def test_two_candidates_ask_for_the_variable(read, npz, planes):
    X, y = planes
    path = npz(x_train=X, y_train=y, x_test=-X, y_test=y + 1)
    with pytest.raises(InputError, match=r"x_test \(90×10\).*read\.variable="):
        read(path)
    assert list(read(path, variable="x_test").y) == list(y + 1)


def test_without_labels_the_orientation_is_noted_and_can_be_set(read, npz, planes):
    path = npz(X=planes[0].T)
    assert "read.transpose=true" in " ".join(read(path).notes)
    np.testing.assert_array_equal(read(path, transpose=True).X, planes[0])


def test_a_column_of_an_array_can_be_the_labels(read, tmp_path, planes):
    np.save(tmp_path / "a.npy", np.column_stack(planes))
    assert "labels=11" in " ".join(read(tmp_path / "a.npy").notes)
    data = read(tmp_path / "a.npy", labels=-1)
    assert (data.X.shape, list(data.y)) == ((90, 10), list(planes[1]))


@pytest.mark.parametrize("form", [np.asarray, sparse.csc_array])
@pytest.mark.parametrize(("value", "word"), [(np.nan, "NaN"), (-np.inf, "an infinity")])
def test_a_value_that_is_not_finite_is_located(read, mat, planes, form, value, word):
    X, y = planes
    X[41, 2] = value
    with pytest.raises(InputError, match=f"{word} at row 3, column 42"):
        read(mat(X=form(X.T), Y=y), missing="auto" if np.isinf(value) else "error")


def test_scipy_sparse_files_stay_sparse(read, tmp_path):
    X = sparse.random_array((9, 5), density=0.3, format="coo", rng=0)
    sparse.save_npz(tmp_path / "a.npz", X)
    np.testing.assert_array_equal(read(tmp_path / "a.npz").X.toarray(), X.toarray())


def test_pickled_arrays_are_never_loaded(read, npz, tmp_path):
    objects = np.array([{}, {}], object)
    assert "y (Python objects" in " ".join(read(npz(X=np.eye(2), y=objects)).notes)
    np.save(tmp_path / "a.npy", objects)
    with pytest.raises(InputError, match="not safe to load"):
        read(tmp_path / "a.npy")


@pytest.mark.parametrize("X", [np.eye(2) * 1j, np.empty((0, 3)), np.zeros((2,) * 5), np.array(1)])
def test_an_array_that_is_not_points_is_refused(read, npz, X):
    with pytest.raises(InputError, match=r"real numbers|no points"):
        read(npz(X=X))


@pytest.mark.parametrize("extra", [{}, {"format": "csr"}])
def test_csr_arrays_keep_the_labels_beside_them(read, tmp_path, extra):
    X, y = sparse.csr_array(np.eye(6, 9)), np.arange(6) % 2
    parts = {name: getattr(X, name) for name in ("data", "indices", "indptr", "shape")}
    np.savez(tmp_path / "set.npz", y=y, **parts, **extra)
    dataset = read(tmp_path / "set.npz")
    np.testing.assert_array_equal(dataset.X.toarray(), np.eye(6, 9))
    np.testing.assert_array_equal(dataset.y, y)
