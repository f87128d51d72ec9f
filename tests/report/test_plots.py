import warnings
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

from kronfw._data import Dataset
from kronfw._report import figures, plots
from kronfw._report.findings import Findings
from kronfw._report.thumbnails import thumbnails
from kronfw._runs.tracker import Run


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array, aslinearoperator])
def test_the_affinity_is_averaged_over_bins_in_cluster_order(form):
    rng = np.random.default_rng(0)
    W, labels = rng.random((400, 400)), rng.integers(3, size=400)
    order = np.argsort(labels, kind="stable")
    expected = W[np.ix_(order, order)].reshape(200, 2, 200, 2).mean(axis=(1, 3))
    assert np.allclose(plots.binned_affinity(form(W), labels), expected)


def test_a_large_graph_is_sampled_without_bias():
    n = 200_000
    means = plots.binned_affinity(sparse.eye_array(n, format="csr"), np.arange(n) % 4)
    assert np.allclose(means, np.eye(200) * 200 / n)


def test_images_and_many_classes_with_any_names_are_drawn(tmp_path):
    labels = np.arange(300) % 60
    names = np.array([f"$\\{label}$" for label in labels])
    X = sparse.random_array((300, 12), density=0.5, format="csr", rng=0)
    plots.draw_all(
        tmp_path, Findings(Dataset("odd", X, names, image_shape=(3, 4)), None, labels, None)
    )
    for name in ("confusion", "samples"):
        assert np.asarray(Image.open(tmp_path / f"{name}.png")).std() > 0


def test_a_name_that_the_font_lacks_gives_way_to_the_number(tmp_path):
    content = {"means": np.eye(2), "sizes": np.array([1, 1]), "names": {0: ["密码"], 1: ["билет"]}}
    with warnings.catch_warnings(action="error"):
        (figure := figures.draw("affinity", content)).savefig(tmp_path / "a.png")
    assert [tick.get_text() for tick in figure.axes[0].get_yticklabels()] == ["0", "билет (1)"]


def test_thumbnails_of_deep_and_transparent_files_show_the_picture(tmp_path):
    ramp = np.tile(np.linspace(0, 255, 48).round().astype(np.uint8), (48, 1))
    clear = np.dstack([0 * ramp, 255 - ramp])  # black, fading out
    versions = [np.uint16(ramp) * 257, np.uint16(ramp) * 16, np.float32(ramp / 255), clear]
    paths = np.array([str(tmp_path / f"{i}.tif") for i in range(4)], object)
    for path, pixels in zip(paths, versions, strict=True):
        Image.fromarray(pixels).save(path)
    model = SimpleNamespace(_state=SimpleNamespace(preprocessor=SimpleNamespace(kind="pictures")))
    for picture in thumbnails(Findings(Dataset("", paths), model, None, None), np.arange(4)):
        np.testing.assert_allclose(np.asarray(picture.convert("L"), int), ramp, atol=1)


def test_a_picture_that_fails_in_the_background_spoils_neither_the_rest_nor_the_run(
    client, tmp_path
):
    def draw_both(run):
        with run.drawing() as save:
            save("scene", {}, tmp_path / "bad.png")
            save("scene", {"colours": np.zeros((2, 2, 3))}, tmp_path / "good.png")

    with pytest.raises(RuntimeError, match="colours"):
        draw_both(run := Run(takes_rows=True))
    assert ([path.name for path in tmp_path.iterdir()], run.fault) == (["good.png"], "")
