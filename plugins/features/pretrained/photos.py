"""Colour pictures of any sizes, through a vision model."""

from __future__ import annotations

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import kronfw
from kronfw_plugins.features.pretrained.base import SAFELY, Pretrained


@dataclass
class Photos(Pretrained):
    """Embeddings of picture files, from a pretrained model given by its hub name or its folder."""

    model: str = "facebook/dinov2-small"

    takes = "pictures"
    batch = 16

    def key(self, item: str) -> bytes:
        try:
            with Path(item).open("rb") as file:
                return hashlib.file_digest(file, "sha256").digest()
        except OSError as error:
            raise kronfw.InputError(f"Cannot read the picture {item}: {error.strerror}.") from error

    def load(self) -> Callable[[list[str]], np.ndarray]:
        import torch
        from transformers import AutoModel

        model = AutoModel.from_pretrained(self.model_, revision=self.revision_, **SAFELY).eval()
        recipe = self.settings("preprocessor_config.json") or {}
        size = recipe.get("crop_size") or recipe.get("size") or 224
        side = min(size.values()) if isinstance(size, dict) else size
        mean, spread = (np.float32(recipe.get(key, 0.5)) for key in ("image_mean", "image_std"))

        def embed(paths: list[str]) -> np.ndarray:
            pixels = np.stack([_square(path, side) for path in paths]) / np.float32(255) - mean
            batch = torch.from_numpy(pixels / spread).permute(0, 3, 1, 2).to(model.dtype)
            states = model(pixel_values=batch).last_hidden_state.float()
            # A transformer's class token, or the mean of a convolutional network's last map.
            return (states[:, 0] if states.ndim == 3 else states.mean((2, 3))).numpy()

        return embed


def _square(path: str, side: int) -> np.ndarray:
    from PIL import Image, ImageOps

    from kronfw_plugins.pictures import opened, upright

    with opened(Path(path), path) as image:
        picture = upright(image, side, "RGB").convert("RGB")
    return np.asarray(ImageOps.fit(picture, (side, side), Image.Resampling.BICUBIC))
