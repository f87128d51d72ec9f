"""Version 1 of the recipe for photos, which only the saved models that were fitted with it use."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from kronfw_plugins.features.pretrained.base import Embed


def square_crop_embedder(model: Any, settings: dict[str, Any]) -> Embed:
    """Embed the central square of each picture, as the first token or the last map's mean."""
    import torch
    from PIL import Image, ImageOps

    from kronfw_plugins.pictures import opened, upright

    size = settings.get("crop_size") or settings.get("size") or 224
    side = min(size.values()) if isinstance(size, dict) else size
    mean, std = (np.float32(settings.get(key, 0.5)) for key in ("image_mean", "image_std"))

    def square(path: str) -> np.ndarray:
        with opened(Path(path), path) as image:
            picture = upright(image, side, "RGB").convert("RGB")
        return np.asarray(ImageOps.fit(picture, (side, side), Image.Resampling.BICUBIC))

    def embed(paths: list[str]) -> np.ndarray:
        pixels = (np.stack([square(path) for path in paths]) / np.float32(255) - mean) / std
        batch = torch.from_numpy(pixels).permute(0, 3, 1, 2).to(model.dtype)
        states = model(pixel_values=batch).last_hidden_state.float()
        pooled = states[:, 0] if states.ndim == 3 else states.mean((2, 3))
        return pooled.numpy()

    return embed
