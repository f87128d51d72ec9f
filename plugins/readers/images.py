"""A folder of images, whose subfolders are the true labels."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from kronfw import InputError
from kronfw.readers import Points, check_array
from kronfw_plugins.pictures import FORMATS, opened, upright, upright_shape
from kronfw_plugins.readers.listing import listed
from kronfw_plugins.readers.ordering import natural

MAX_DEFAULT_SIDE = 64  # the histograms' grid sees no finer detail


@dataclass(frozen=True)
class Folder:
    """The images under a folder and its other files, as relative paths in natural order."""

    root: Path
    images: list[Path]
    others: list[Path]

    def points(self, image_shape: tuple[int, int] | None, labelled: bool, decode: bool) -> Points:
        X = np.array([str(self.root / name) for name in self.images], object)
        shape = None
        notes = []
        if decode:
            X, shape = self._pixels(image_shape)
            notes.append(
                f"Images are grey, at {shape[0]}×{shape[1]} pixels (image_shape= sets the size). "
                "For photographs, add features=photos."
            )
        y = np.array([_printable(name.parent) for name in self.images], object)
        labelled = labelled and len(set(y)) > 1
        if labelled and "." in y:
            labelled = False
            loose = self.images[list(y).index(".")]
            notes.append(f"Subfolders are not taken as true labels, since {loose} is in none.")
        elif labelled:
            notes.append("True labels: the subfolders (if not: labels=none).")
        if self.others:
            notes.append(f"Left out, as not images: {listed(map(_printable, self.others))}.")
        ids = np.array([_printable(name) for name in self.images], object)
        return Points(X, y if labelled else None, ids, "file", shape, notes)

    def _pixels(self, image_shape: tuple[int, int] | None) -> tuple[np.ndarray, tuple[int, int]]:
        sizes = Counter(map(self._size, self.images))
        [(commonest, _)] = sizes.most_common(1)
        shape = image_shape or _shrunk(*commonest)
        check_array("it", (len(self.images), shape[0] * shape[1]), 4)
        X = np.empty((len(self.images), shape[0] * shape[1]), np.uint8)
        for i, name in enumerate(self.images):
            with opened(self.root / name, name) as image:
                grey = upright(image, max(shape), "L")
            pixels = np.ravel(grey.resize(shape[::-1], Image.Resampling.BILINEAR))
            if pixels.dtype != np.uint8:
                if not np.isfinite(pixels).all():
                    raise InputError(f"{name} has a pixel that is NaN or infinite.")
                X = X.astype(np.float32, copy=False)
            X[i] = pixels
        return X, shape

    def _size(self, name: Path) -> tuple[int, int]:
        with opened(self.root / name, name) as image:
            return upright_shape(image)


def read(
    path: Path,
    image_shape: tuple[int, int] | None = None,
    labels: Any = None,
    takes: str = "numbers",
    **_: Any,
) -> Points | np.ndarray:
    if path.is_file():
        if takes != "labels":
            raise InputError("it is one image. Give the folder of images.")
        with opened(path, "it") as image:
            return np.asarray(image)
    suffixes = {
        suffix
        for suffix, kind in Image.registered_extensions().items()
        if kind in (*FORMATS, "MPO")
    }
    files = [file.relative_to(path) for file in _walk(path, frozenset())]
    images = [file for file in files if file.suffix.lower() in suffixes]
    if not images:
        raise InputError(f"the folder has no images ({', '.join(FORMATS)}).")
    others = [file for file in files if file.suffix.lower() not in suffixes]
    folder = Folder(path, images, others)
    return folder.points(image_shape, labelled=labels is None, decode=takes != "pictures")


def _walk(folder: Path, above: frozenset[Path]) -> Iterator[Path]:
    """Follow links, but not in circles. Skip hidden files."""
    if folder.resolve() in above:
        return
    for entry in sorted(folder.iterdir(), key=natural):
        if entry.name.startswith(".") or entry.name == "__MACOSX":
            continue
        if entry.is_dir():
            yield from _walk(entry, above | {folder.resolve()})
        elif entry.is_file() or not entry.exists():  # A broken link is reported when it is opened.
            yield entry


def _printable(path: Path) -> str:
    return os.fsencode(path.as_posix()).decode(errors="backslashreplace")


def _shrunk(height: int, width: int) -> tuple[int, int]:
    scale = min(1, MAX_DEFAULT_SIDE / max(height, width))
    return max(1, round(height * scale)), max(1, round(width * scale))
