"""Texts, through a Sentence Transformers model."""

from __future__ import annotations

import hashlib
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

import kronfw
from kronfw_plugins.features.pretrained.base import SAFELY, Pretrained

_MOST_CHARACTERS = 50_000  # more than any model reads, and a bound on the tokeniser's work


@dataclass
class Sentences(Pretrained):
    """Embeddings of texts, from a pretrained model given by its name on the hub or its folder."""

    model: str = "sentence-transformers/all-MiniLM-L6-v2"

    takes = "texts"

    def key(self, item: str) -> bytes:
        return hashlib.sha256(item.encode(errors="replace")).digest()

    def load(self) -> Callable[[list[str]], np.ndarray]:
        from sentence_transformers import SentenceTransformer

        # Each of these is imported by name, and from a folder even without trust_remote_code.
        for module in self.settings("modules.json") or []:
            if not module["type"].startswith("sentence_transformers."):
                raise kronfw.InputError(f"{self.model_} has code of its own, which is never run.")
        model = SentenceTransformer(
            self.model_, revision=self.revision_, trust_remote_code=False, model_kwargs=dict(SAFELY)
        )

        def embed(texts: list[str]) -> np.ndarray:
            cut = [text[:_MOST_CHARACTERS].encode(errors="replace").decode() for text in texts]
            return np.asarray(model.encode(cut, show_progress_bar=False), np.float32)

        return embed
