"""A folder of images, whose subfolders are the true labels."""

from __future__ import annotations

import os
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from PIL import ExifTags, Image, ImageOps

from kronfw import InputError
from kronfw.readers import (
    Points,
    check_array,
    check_limit,
)
from kronfw_plugins.readers.cells import listed
from kronfw_plugins.readers.ordering import natural

MAX_PIXELS = 80_000_000  # of one image file
MAX_DEFAULT_SIDE = 64
_FORMATS = ("BMP", "GIF", "JPEG", "PNG", "PPM", "TIFF", "WEBP")


@dataclass(frozen=True)
class Folder:
    """The images under a folder and its other files, as relative paths in natural order."""

    root: Path
    images: list[Path]
    others: list[Path]

    def points(self, image_shape: tuple[int, int] | None, labelled: bool) -> Points:
        sizes = Counter(map(self._size, self.images))
        shape = image_shape or _shrunk(*sizes.most_common(1)[0][0])
        check_array("it", (len(self.images), shape[0] * shape[1]), 4)
        X = np.empty((len(self.images), shape[0] * shape[1]), np.uint8)
        for i, name in enumerate(self.images):
            with self._open(name) as image:
                pixels = _grey(image, shape).ravel()
            if pixels.dtype != np.uint8:
                if not np.isfinite(pixels).all():
                    raise InputError(f"{name} has a pixel that is NaN or infinite.")
                X = X.astype(np.float32, copy=False)
            X[i] = pixels

        notes = [f"Images are grey, at {shape[0]}×{shape[1]} pixels (image_shape= sets the size)."]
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

    def _size(self, name: Path) -> tuple[int, int]:
        with self._open(name) as image:
            # Reading EXIF data decodes a PNG, so only photographs are asked.
            turned = (
                image.format == "JPEG" and image.getexif().get(ExifTags.Base.Orientation, 1) > 4
            )
            return (image.width, image.height) if turned else (image.height, image.width)

    @contextmanager
    def _open(self, name: Path) -> Iterator[Image.Image]:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", Image.DecompressionBombWarning)
                with Image.open(self.root / name, formats=_FORMATS) as image:
                    check_limit(name, image.width * image.height, MAX_PIXELS, "pixels")
                    yield image
        except InputError:
            raise
        except Image.DecompressionBombError as error:
            raise InputError(f"{name} is too large: the limit is {MAX_PIXELS:,} pixels.") from error
        except (OSError, ValueError, SyntaxError) as error:
            raise InputError(f"{name} is not a readable image ({error}).") from error


def read(
    path: Path, image_shape: tuple[int, int] | None = None, labels: Any = None, **_: Any
) -> Points:
    suffixes = {
        suffix for suffix, kind in Image.registered_extensions().items() if kind in _FORMATS
    }
    files = [file.relative_to(path) for file in _walk(path, frozenset())]
    images = [file for file in files if file.suffix.lower() in suffixes]
    if not images:
        raise InputError(f"the folder has no images ({', '.join(_FORMATS)}).")
    others = [file for file in files if file.suffix.lower() not in suffixes]
    return Folder(path, images, others).points(image_shape, labelled=labels is None)


def _walk(folder: Path, above: frozenset[Path]) -> Iterator[Path]:
    """Follow links, but not in circles. Pass over hidden files."""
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


def _grey(image: Image.Image, shape: tuple[int, int]) -> np.ndarray:
    """Return uint8, or for deeper images float32, with 16 bits scaled to the same 0–255."""
    image.draft("L", (2 * max(shape),) * 2)  # A JPEG decodes far faster at a fraction of its size.
    image = ImageOps.exif_transpose(image)
    if image.mode.startswith(("I", "F")):
        scale = 1 if image.mode == "F" else 257
        image = Image.fromarray(np.asarray(image, np.float32) / scale)
    elif image.has_transparency_data:  # What lies under a clear pixel is arbitrary.
        paper = Image.new("RGBA", image.size, "white")
        image = Image.alpha_composite(paper, image.convert("RGBA")).convert("L")
    else:
        image = image.convert("L")
    return np.asarray(image.resize(shape[::-1], Image.Resampling.BILINEAR))
