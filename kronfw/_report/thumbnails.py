"""Small pictures of some rows, for data that has any."""

from __future__ import annotations

import base64
import io
import math
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps

from kronfw._base.rows import dense_floats, take_rows
from kronfw._report.findings import Findings

SIDE = 48  # pixels, at most


def has_pictures(findings: Findings) -> bool:
    return findings.dataset.image_shape is not None or findings.kind == "pictures"


def thumbnails(findings: Findings, rows: np.ndarray) -> list[Image.Image]:
    """Return pictures of one size, for rows in any order."""
    distinct, indices = np.unique(rows, return_inverse=True)
    chosen = take_rows(findings.dataset.X, distinct)
    if findings.kind == "pictures":
        pictures = [_from_file(path) for path in np.ravel(chosen)]
    else:
        shaped = stretched(dense_floats(chosen)).reshape(-1, *findings.dataset.image_shape or ())
        pictures = list(map(Image.fromarray, shaped))
        for picture in pictures:
            picture.thumbnail((SIDE, SIDE))
    return [pictures[index] for index in indices]


def sheet_of(pictures: list[Image.Image], across: int) -> Image.Image:
    width, height = pictures[0].size
    down = math.ceil(len(pictures) / across)
    sheet = Image.new(pictures[0].mode, (across * width, down * height), "white")
    for index, picture in enumerate(pictures):
        row, column = divmod(index, across)
        sheet.paste(picture, (column * width, row * height))
    return sheet


def data_uri(image: Image.Image, kind: str) -> str:
    file = io.BytesIO()
    image.save(file, kind, quality=70, compress_level=3)
    return f"data:image/{kind.lower()};base64,{base64.b64encode(file.getvalue()).decode()}"


def _from_file(path: str) -> Image.Image:
    # Given a path, Pillow maps a TIFF file into memory, and scrambles it if it is turned.
    with Path(path).open("rb") as file, Image.open(file) as image:
        image.draft("RGB", (2 * SIDE, 2 * SIDE))
        picture = ImageOps.exif_transpose(image)
    if picture.mode.startswith(("I", "F")):  # Pillow would clip these to 0–255
        small = ImageOps.fit(Image.fromarray(np.asarray(picture, np.float32)), (SIDE, SIDE))
        picture = Image.fromarray(stretched(np.asarray(small)))
    small = ImageOps.fit(picture.convert("RGBA"), (SIDE, SIDE))
    return Image.alpha_composite(Image.new("RGBA", small.size, "white"), small).convert("RGB")


def stretched(pixels: np.ndarray) -> np.ndarray:
    pixels = np.nan_to_num(pixels)
    return (255 * ((pixels - pixels.min()) / (np.ptp(pixels) or 1))).astype(np.uint8)
