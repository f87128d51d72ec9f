"""Texts, through a Sentence Transformers model."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import Any

import numpy as np

import kronfw
from kronfw_plugins.features.pretrained.base import NO_CODE, Embed, Pretrained

_MAX_CHARACTERS = 50_000  # more than any model reads, and a bound on the tokeniser's work


@dataclass
class Sentences(Pretrained):
    """Embeddings of texts, from a pretrained model given by its name on the hub or its folder.

    ``prompt`` goes before each text, such as E5's ``"query: "``. None is the model's own default.
    """

    model: str = "sentence-transformers/all-MiniLM-L6-v2"
    prompt: str | None = None

    takes = "texts"

    def key(self, item: str) -> bytes:
        return hashlib.sha256(item.encode(errors="replace")).digest()

    def hub_names(self) -> list[str]:
        bare = "/" not in self.model
        return [f"sentence-transformers/{self.model}", self.model] if bare else [self.model]

    def cache_name(self) -> str:
        return f"{super().cache_name()} {self.prompt!a}"

    def fit(self, X: Any, context: kronfw.Context) -> None:
        if not isinstance(self.prompt, str | None):
            raise kronfw.InputError(f"features.prompt must be text; got {self.prompt!r}.")
        super().fit(X, context)
        if self.prompt:
            self.summary_ += f", with the prompt {self.prompt!r}"

    def load(self) -> Embed:
        from sentence_transformers import SentenceTransformer

        modules = self.settings("modules.json") or [{"type": "sentence_transformers.", "path": ""}]
        for module in modules:
            self._check_module(module["type"], PurePosixPath(module["path"]))
        model = SentenceTransformer(
            self.model_, revision=self.revision_, trust_remote_code=False, model_kwargs={**NO_CODE}
        )

        def embed(texts: list[str]) -> np.ndarray:
            cut = [text[:_MAX_CHARACTERS].encode(errors="replace").decode() for text in texts]
            vectors = model.encode(cut, prompt=self.prompt, show_progress_bar=False)
            return np.asarray(vectors, np.float32)

        return embed

    def _check_module(self, class_name: str, folder: PurePosixPath) -> None:
        """Refuse code and pickles. The library's own switches cover only the transformer."""
        prefix = f"{folder}/" if folder.parts else ""
        config = self.settings(f"{prefix}config.json") or {}
        activation = config.get("activation_function") if "Dense" in class_name else None
        foreign_activation = activation and not activation.startswith("torch.nn.")
        if foreign_activation or not class_name.startswith("sentence_transformers."):
            raise kronfw.InputError(f"{self.model_} has code of its own, which is never run.")
        self.refuse_pickled_weights(prefix)
        if class_name.endswith(("Router", "Asym")):  # these hold further modules
            config = self.settings(f"{prefix}router_config.json") or config
            for name, inner_class in config["types"].items():
                self._check_module(inner_class, folder / name)
