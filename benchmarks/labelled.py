"""The labelled sets on which the score's weights are fitted."""

import csv
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.simulated import FAMILIES, shadowed
from kronfw._data import NAMED_SETS, read_file

# Faces and digits are drawn at several sizes, as the best view depends on the size.
_IMAGE_DRAWS: list[tuple[str, dict[str, int]]] = [
    *(("mnist", {"n_samples": n}) for n in (500, 1_000, 2_000)),
    *(("pie", {"n_classes": n}) for n in (5, 10, 15, 20)),
    ("usps", {"n_samples": 2_000}),
    ("orl", {}),
    ("coil20", {}),
]
_SHADOWED_PEOPLE = 5, 10
_LEAST_SHARE = 0.2  # of a class, that an unequal draw keeps


class LabelledSet(NamedTuple):
    """Sets of one ``source`` stay in one fold. ``group`` is the column that reports them."""

    name: str
    group: str
    source: str
    X: Any
    y: np.ndarray
    image_shape: tuple[int, int] | None = None


def in_folder(folder: Path) -> Iterator[LabelledSet]:
    """Read each .npz. Sets with the same `credit` in the folder's sets.csv share a source."""
    listed = _listed(folder)
    for path in sorted(folder.glob("*.npz")):
        data, source = read_file(path), listed.get(path.stem, {}).get("credit") or path.stem
        y = np.asarray(data.y)
        yield LabelledSet(path.stem, folder.name, source, data.X, y, data.image_shape)


def as_images(folder: Path) -> Iterator[LabelledSet]:
    """Read the sets whose `about` in sets.csv says, say, "image 42x48, column-major", upright."""
    listed = _listed(folder)
    for data in in_folder(folder):
        about = listed.get(data.name, {}).get("about", "")
        if found := re.search(r"image (\d+)x(\d+), column-major", about):
            width, height = map(int, found.groups())
            X = data.X.reshape(-1, width, height).mT.reshape(len(data.y), -1)
            yield data._replace(X=X, image_shape=(height, width))


def _listed(folder: Path) -> dict[str, dict[str, str]]:
    if not (listing := folder / "sets.csv").exists():
        return {}
    with listing.open(encoding="utf-8") as file:
        return {row["name"]: row for row in csv.DictReader(file)}


def simulated(seed: int, draws: int = 3) -> Iterator[LabelledSet]:
    for number, (name, family) in enumerate(FAMILIES.items()):
        for draw in range(draws):
            X, y = family(np.random.default_rng([seed, number, draw]))
            yield LabelledSet(f"{name}-{draw}", "simulated", name, X, y)


def images(folder: Path, seed: int) -> Iterator[LabelledSet]:
    for number, (source, options) in enumerate(_IMAGE_DRAWS):
        data = NAMED_SETS["file"](seed, path=str(folder / f"{source}.npz"), **options)
        yield LabelledSet(f"{source}-{number}", "classic", source, data.X, data.y, data.image_shape)
        if number % 2 == 0:  # the sets have classes of one size, and users' images seldom do
            rows = _unequal(data.y, np.random.default_rng(seed))
            name, X, y = f"{source}-{number}-unequal", data.X[rows], data.y[rows]
            yield LabelledSet(name, "unequal", source, X, y, data.image_shape)
    for n in _SHADOWED_PEOPLE:
        data = NAMED_SETS["file"](seed + 1, path=str(folder / "pie.npz"), n_classes=n)
        X = shadowed(data.X, data.image_shape, np.random.default_rng(seed))
        yield LabelledSet(f"shadows-{n}", "simulated", "shadows", X, data.y, data.image_shape)
    data = NAMED_SETS["digits"](seed)
    yield LabelledSet("digits-8x8", "classic", "digits", data.X, data.y, data.image_shape)


def _unequal(y: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return a mask that keeps a different share of each class."""
    classes = np.unique(y, return_inverse=True)[1]
    shares = rng.permutation(np.geomspace(_LEAST_SHARE, 1, classes.max() + 1))
    return rng.random(len(y)) < shares[classes]
