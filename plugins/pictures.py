"""Opens picture files within the limits, and upright."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from PIL import ExifTags, Image, ImageOps

from kronfw import InputError
from kronfw.readers import check_limit

MAX_PIXELS = 80_000_000  # of one file
FORMATS = ("BMP", "GIF", "JPEG", "PNG", "PPM", "TIFF", "WEBP")


@contextmanager
def opened(path: Path, name: object) -> Iterator[Image.Image]:
    try:
        # Given a path, Pillow maps a TIFF file into memory, and scrambles it if it is turned.
        with warnings.catch_warnings(), path.open("rb") as file:
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)
            with Image.open(file, formats=FORMATS) as image:
                check_limit(name, image.width * image.height, MAX_PIXELS, "pixels")
                yield image
    except InputError:
        raise
    except Image.DecompressionBombError as error:
        raise InputError(f"{name} is too large: the limit is {MAX_PIXELS:,} pixels.") from error
    except (OSError, ValueError, SyntaxError) as error:
        raise InputError(f"{name} is not a readable image ({error}).") from error


def upright_shape(image: Image.Image) -> tuple[int, int]:
    """Return the height and width after turning, from the header alone."""
    exif = Image.Image.getexif(image)  # a PNG's own method would decode it
    turned = exif.get(ExifTags.Base.Orientation) in (5, 6, 7, 8)
    # Pillow gives a TIFF's size as already turned.
    return image.size if turned and image.format != "TIFF" else image.size[::-1]


def upright(image: Image.Image, side: int, mode: str) -> Image.Image:
    """Decode for use at about this side. Past 8 bits, give floats; 16 bits become 0 to 255."""
    image.draft(mode, (2 * side,) * 2)  # A JPEG decodes far faster at a fraction of its size.
    image = ImageOps.exif_transpose(image)
    if image.mode.startswith(("I", "F")):
        divisor = 1 if image.mode == "F" else 257
        return Image.fromarray(np.asarray(image, np.float32) / divisor)
    if image.has_transparency_data:  # What lies under a clear pixel is arbitrary.
        background = Image.new("RGBA", image.size, "white")
        image = Image.alpha_composite(background, image.convert("RGBA"))
    return image.convert(mode)


def upright_rgb(image: Image.Image, side: int, name: object) -> Image.Image:
    """Decode to 8-bit colour, for use at about this side.

    A file of floats or 16-bit integers does not say which value is white. It is taken to be 1, 255
    or 65,535 if the brightest pixel is near one of these. Any other range is stretched.
    """
    if not image.mode.startswith(("I", "F")):
        return upright(image, side, "RGB")
    values = np.asarray(ImageOps.exif_transpose(image), np.float32)
    if not np.isfinite(values).all():
        raise InputError(f"{name} has a pixel that is NaN or infinite.")
    black = min(float(values.min()), 0)
    white = float(values.max())
    if black == 0:
        white = next((usual for usual in (1, 255, 65_535) if usual / 8 < white <= usual), white)
    grey = (values - black) * (255 / (white - black or 1))
    return Image.fromarray(grey.round().astype(np.uint8)).convert("RGB")
