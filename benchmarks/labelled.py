"""The labelled sets on which the score's weights are fitted."""

import csv
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.simulated import FAMILIES
from kronfw._data import NAMED_SETS, read_file

# Faces and digits are drawn at several sizes, as the best view depends on the size.
_IMAGE_DRAWS: list[tuple[str, dict[str, int]]] = [
    *(("mnist", {"n_samples": n}) for n in (500, 1_000, 2_000)),
    *(("pie", {"n_classes": n}) for n in (5, 10, 20)),
    ("usps", {"n_samples": 2_000}),
    ("orl", {}),
    ("coil20", {}),
]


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
    credits = {}
    if (listing := folder / "sets.csv").exists():
        with listing.open(encoding="utf-8") as file:
            credits = {row["name"]: row.get("credit") for row in csv.DictReader(file)}
    for path in sorted(folder.glob("*.npz")):
        data, source = read_file(path), credits.get(path.stem) or path.stem
        yield LabelledSet(path.stem, folder.name, source, data.X, np.asarray(data.y))


def simulated(seed: int, draws: int = 3) -> Iterator[LabelledSet]:
    for number, (name, family) in enumerate(FAMILIES.items()):
        for draw in range(draws):
            X, y = family(np.random.default_rng([seed, number, draw]))
            yield LabelledSet(f"{name}-{draw}", "simulated", name, X, y)


def images(folder: Path, seed: int) -> Iterator[LabelledSet]:
    for number, (source, options) in enumerate(_IMAGE_DRAWS):
        data = NAMED_SETS["file"](seed, path=str(folder / f"{source}.npz"), **options)
        yield LabelledSet(f"{source}-{number}", "images", source, data.X, data.y, data.image_shape)
    data = NAMED_SETS["digits"](seed)
    yield LabelledSet("digits-8x8", "images", "digits", data.X, data.y, data.image_shape)
