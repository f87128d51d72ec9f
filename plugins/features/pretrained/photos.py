"""Colour pictures of any sizes, through a vision model with its own preprocessing and pooling."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import kronfw
from kronfw_plugins.features.pretrained.base import NO_CODE, Embed, Pretrained
from kronfw_plugins.features.pretrained.square_crops import square_crop_embedder

_MAX_ASPECT = 500  # resizing by the shorter side multiplies the longer one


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

    def load(self) -> Embed:
        import torch
        from transformers import AutoModel

        self.refuse_pickled_weights()
        with _quiet_transformers():  # it lists the unused weights of any classifier head
            model, loaded = AutoModel.from_pretrained(
                self.model_, revision=self.revision_, output_loading_info=True, **NO_CODE
            )
        if self.recipe_ == 1:
            return square_crop_embedder(model, self.settings("preprocessor_config.json") or {})
        processor = self._processor()
        class_token = self._lacks_pooler(loaded["missing_keys"])
        side = _longest_side(processor)

        def forward(inputs: list[Any]) -> np.ndarray:
            batch = {key: torch.cat([one[key] for one in inputs]) for key in inputs[0]}
            batch["pixel_values"] = batch["pixel_values"].to(model.dtype)
            pooled = self._pooled(model, batch, class_token)
            return pooled.float().flatten(1).numpy()

        def embed(paths: list[str]) -> np.ndarray:
            # One by one, so that no picture is padded to the size of another.
            inputs = [processor(_rgb(path, side), return_tensors="pt") for path in paths]
            same_size = len({one["pixel_values"].shape for one in inputs}) == 1
            return forward(inputs) if same_size else np.vstack([forward([one]) for one in inputs])

        return embed

    def _processor(self) -> Any:
        from transformers import AutoImageProcessor

        if not any(map(self.file, ("preprocessor_config.json", "processor_config.json"))):
            raise self.refusal("it has no preprocessor_config.json to say how to prepare them")
        # With Pillow, the embeddings do not depend on whether torchvision is installed.
        with _quiet_transformers():
            return AutoImageProcessor.from_pretrained(
                self.model_, revision=self.revision_, trust_remote_code=False, backend="pil"
            )

    def _lacks_pooler(self, missing_keys: Any) -> bool:
        """Missing weights are filled at random. A ViT classifier lacks only those of the pooler."""
        missing = {key for key in missing_keys if not key.endswith("mask_token")}
        others = sorted(key for key in missing if not key.startswith("pooler.dense."))
        if others:
            raise self.refusal(f"its files lack some weights, such as {others[0]}")
        return bool(missing)

    def _pooled(self, model: Any, batch: dict[str, Any], class_token: bool) -> Any:
        # Models of pictures and texts, such as CLIP, have a method for the pictures alone.
        output = getattr(model, "get_image_features", model)(**batch)
        if not isinstance(output, dict):
            return output
        if class_token:
            return output["last_hidden_state"][:, 0]
        pooled = output.get("pooler_output")
        if pooled is not None and pooled.ndim in (2, 4):
            return pooled
        states = output.get("last_hidden_state")
        if states is not None and states.ndim == 4:
            return states.mean((2, 3))  # a feature map, which the model's classifier averages
        raise self.refusal("it has no pooling that gives one vector for a picture")


def _longest_side(processor: Any) -> int | None:
    """Return the largest size that the processor resizes to, or None if it does not resize."""
    if not getattr(processor, "do_resize", False):
        return None
    sizes = dict(getattr(processor, "size", None) or {})
    return max(filter(None, sizes.values()), default=None)


def _rgb(path: str, side: int | None) -> Any:
    from kronfw_plugins.pictures import opened, upright_rgb

    with opened(Path(path), path) as image:
        if max(image.size) > _MAX_ASPECT * min(image.size):
            raise kronfw.InputError(
                f"{path} is too narrow: one side is more than {_MAX_ASPECT} times the other."
            )
        return upright_rgb(image, side or max(image.size), path)


@contextmanager
def _quiet_transformers() -> Iterator[None]:
    from transformers.utils import logging

    before = logging.get_verbosity()
    logging.set_verbosity_error()
    try:
        yield
    finally:
        logging.set_verbosity(before)
