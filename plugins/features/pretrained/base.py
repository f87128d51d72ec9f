"""What texts and photos share: finding a model, pinning its revision, and embedding in batches."""

from __future__ import annotations

import hashlib
import json
import logging
from abc import abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

import kronfw
from kronfw_plugins.features.pretrained.cache import remembered

_progress = logging.getLogger("kronfw.progress")
SAFELY = {"trust_remote_code": False, "use_safetensors": True}


def is_installed() -> bool:
    return all(map(find_spec, ("torch", "sentence_transformers")))


@dataclass
class Pretrained(kronfw.Features):
    """``model`` is a name on the Hugging Face hub, or a folder; ``revision`` a commit or a tag."""

    model: str
    revision: str | None = None
    cache: bool = True

    batch = 512  # items between two saves to the cache

    @abstractmethod
    def key(self, item: str) -> bytes:
        """Return a digest of the item's content."""

    @abstractmethod
    def load(self) -> Callable[[list[str]], np.ndarray]:
        """Return the function that embeds some items."""

    def fit(self, X: Any, context: kronfw.Context) -> None:
        _require_extra()
        if (folder := Path(self.model).expanduser()).is_dir():
            self.model_, self.revision_ = str(folder.resolve()), _digest(folder)
        else:
            with self._finding(self.model):
                self.model_, self.revision_ = self.model, _commit(self.model, self.revision)
        self.threads_ = context.n_jobs
        self.summary_ = f"embedded by {self.model_}, revision {self.revision_}"

    def transform(self, X: Any) -> np.ndarray:
        _require_extra()
        load, parts = cache(self._loaded), []
        for start in _shown(range(0, len(X), self.batch)):
            items = X[start : start + self.batch]

            def compute(places: Any, items: Any = items) -> np.ndarray:
                with _running(self.threads_):
                    return load()(list(items[places]))

            name, keys = f"{self.takes} {self.revision_}", list(map(self.key, items))
            parts.append(remembered(name, keys, compute) if self.cache else compute(slice(None)))
        vectors = np.vstack(parts)
        vectors /= np.linalg.norm(vectors, axis=1, keepdims=True).clip(1e-30)
        return vectors

    def settings(self, name: str) -> Any:
        """Return one of the model's JSON files, or None if it has none of this name."""
        from transformers.utils import cached_file

        options = {"revision": self.revision_, "_raise_exceptions_for_missing_entries": False}
        file = cached_file(self.model_, name, **options)
        return json.loads(Path(file).read_bytes()) if file else None

    def _loaded(self) -> Callable[[list[str]], np.ndarray]:
        from transformers.utils import logging

        if Path(self.model_).is_dir() and _digest(Path(self.model_)) != self.revision_:
            raise kronfw.InputError(f"The model in {self.model_} has changed since the fit.")
        logging.disable_progress_bar()
        with self._finding(self.model_):
            return self.load()

    @contextmanager
    def _finding(self, name: str) -> Iterator[None]:
        try:
            yield
        except kronfw.InputError:
            raise
        except Exception as error:  # the hub, its client and each kind of model have their own
            cause = str(error).strip().partition("\n")[0]
            raise kronfw.InputError(
                f"Cannot load the model {name} ({cause:.200}). Check its name. With no network, "
                "copy its folder here and give features.model=FOLDER"
                + (", or use features=tfidf." if self.takes == "texts" else ".")
            ) from error


def _require_extra() -> None:
    if not is_installed():
        raise kronfw.InputError(
            "These features need a pretrained model. "
            "In kronfw's checkout, run: pip install '.[pretrained]'"
        )


def _commit(name: str, revision: str | None) -> str:
    """Prefer the copy on this machine: that needs no network, and keeps results as they were."""
    from huggingface_hub import hf_hub_download, try_to_load_from_cache

    file = try_to_load_from_cache(name, "config.json", revision=revision)
    if not isinstance(file, str):
        file = hf_hub_download(name, "config.json", revision=revision)
    return Path(file).parent.name


def _digest(folder: Path) -> str:
    state = hashlib.sha256()
    for path in sorted(folder.rglob("*")):
        if path.suffix in (".json", ".safetensors", ".txt", ".model"):
            with path.open("rb") as file:
                state.update(hashlib.file_digest(file, "sha256").digest())
    return state.hexdigest()[:40]


@contextmanager
def _running(threads: int) -> Iterator[None]:
    import torch

    before = torch.get_num_threads()
    torch.set_num_threads(threads)
    try:
        with torch.inference_mode():
            yield
    finally:
        torch.set_num_threads(before)


def _shown(steps: range) -> Iterator[int]:
    """Report to the command line's bar if it listens, and else draw one."""
    from tqdm import tqdm

    listening = _progress.isEnabledFor(logging.DEBUG)
    for done, step in enumerate(tqdm(steps, "Embedding", leave=False, delay=2, disable=listening)):
        _progress.debug("embedding", extra={"share": done / len(steps)})
        yield step
