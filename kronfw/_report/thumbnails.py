"""Small pictures of some rows, for data that has any."""

from __future__ import annotations

import numpy as np
from PIL import Image, ImageOps

from kronfw._base.rows import dense_float32, take_rows
from kronfw._report.findings import Findings

SIDE = 48  # pixels, at most


def has_pictures(findings: Findings) -> bool:
    return findings.dataset.image_shape is not None or _are_files(findings)


def thumbnails(findings: Findings, rows: np.ndarray) -> list[Image.Image]:
    """Return pictures of one size, for rows in any order."""
    distinct, places = np.unique(rows, return_inverse=True)
    chosen = take_rows(findings.dataset.X, distinct)
    if _are_files(findings):
        pictures = [_from_file(path) for path in np.ravel(chosen)]
    else:
        pixels = np.nan_to_num(dense_float32(chosen))
        pixels = 255 * (pixels - pixels.min()) / (np.ptp(pixels) or 1)
        shaped = pixels.astype(np.uint8).reshape(-1, *findings.dataset.image_shape or ())
        pictures = list(map(Image.fromarray, shaped))
        for picture in pictures:
            picture.thumbnail((SIDE, SIDE))
    return [pictures[place] for place in places]


def sheet_of(pictures: list[Image.Image], across: int) -> Image.Image:
    width, height = pictures[0].size
    size = across * width, -(-len(pictures) // across) * height
    sheet = Image.new(pictures[0].mode, size, "white")
    for place, picture in enumerate(pictures):
        sheet.paste(picture, (place % across * width, place // across * height))
    return sheet


def _are_files(findings: Findings) -> bool:
    return findings.model is not None and findings.model._intake.kind == "pictures"


def _from_file(path: str) -> Image.Image:
    with Image.open(path) as image:
        image.draft("RGB", (2 * SIDE, 2 * SIDE))
        return ImageOps.fit(ImageOps.exif_transpose(image).convert("RGB"), (SIDE, SIDE))
