"""What texts and photos share: finding a model, pinning its revision, and embedding in batches."""

from __future__ import annotations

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
from kronfw_plugins.features.pretrained.cache import cached
from kronfw_plugins.features.pretrained.revisions import folder_digest, hub_commit

Embed = Callable[[list[str]], np.ndarray]
NO_CODE: dict[str, Any] = {"trust_remote_code": False, "use_safetensors": True}
_RECIPE = 2  # raise it with any change to an item's embedding, and keep the old code for its number
_progress = logging.getLogger("kronfw.progress")


def is_installed() -> bool:
    return all(map(find_spec, ("torch", "sentence_transformers")))


@dataclass
class Pretrained(kronfw.Features):
    """``model`` is a name on the Hugging Face hub, or a folder; ``revision`` a commit or a tag."""

    model: str
    revision: str | None = None
    cache: bool = True

    batch = 512  # items between two saves to the cache
    recipe_ = 1  # for a saved model that records no version

    @abstractmethod
    def key(self, item: str) -> bytes:
        """Return a digest of the item's content."""

    @abstractmethod
    def load(self) -> Embed:
        """Return the function that embeds some items."""

    def hub_names(self) -> list[str]:
        """Return the repositories that ``model`` may mean, the likeliest first."""
        return [self.model]

    def cache_name(self) -> str:
        """Return all that an embedding depends on, apart from the item."""
        return f"{self.takes} {self.revision_} recipe {self.recipe_}"

    def fit(self, X: Any, context: kronfw.Context) -> None:
        _require_extra()
        folder = Path(self.model).expanduser()
        if folder.is_dir():
            self.model_ = str(folder.resolve())
            self.revision_ = folder_digest(folder)
        elif folder.is_absolute() or folder.exists() or self.model.startswith("."):
            raise kronfw.InputError(f"Cannot load the model {self.model}: it is not a folder.")
        else:
            with self._explaining_errors(self.model):
                self.model_, self.revision_ = hub_commit(self.hub_names(), self.revision)
        self.threads_ = context.n_jobs
        self.recipe_ = _RECIPE
        self.summary_ = f"embedded by {self.model_}, revision {self.revision_}"

    def transform(self, X: Any) -> np.ndarray:
        _require_extra()
        load = cache(self._checked_load)  # only if some item is not in the cache

        def embed(items: list[str]) -> np.ndarray:
            try:
                with _inference(self.threads_):
                    return load()(items)
            except kronfw.InputError:
                raise
            except (TypeError, ValueError) as error:  # a model for another kind of input
                raise self.refusal(f"it fails on them ({error!s:.200})") from error

        parts = []
        for start in _with_progress(range(0, len(X), self.batch)):
            items = list(X[start : start + self.batch])
            keys = [self.key(item) for item in items]  # This also names an unreadable file.
            if self.cache:
                parts.append(cached(self.cache_name(), items, keys, embed))
            else:
                parts.append(embed(items))
        vectors = np.vstack(parts)
        vectors /= np.linalg.norm(vectors, axis=1, keepdims=True).clip(1e-30)
        return vectors

    def file(self, name: str) -> Path | None:
        """Return one of the model's files, or None if it has none of this name."""
        from transformers.utils import cached_file

        # No public argument makes it return None for a file that is absent, also when offline.
        found = cached_file(
            self.model_,
            name,
            revision=self.revision_,
            _raise_exceptions_for_missing_entries=False,
            _raise_exceptions_for_connection_errors=False,
        )
        return Path(found) if found else None

    def settings(self, name: str) -> Any:
        """Return the content of one of the model's JSON files, or None."""
        file = self.file(name)
        return json.loads(file.read_bytes()) if file else None

    def refusal(self, reason: str) -> kronfw.InputError:
        return kronfw.InputError(f"Cannot embed {self.takes} with {self.model_}: {reason}.")

    def refuse_pickled_weights(self, subfolder: str = "") -> None:
        safe = (f"{subfolder}model.safetensors{end}" for end in ("", ".index.json"))
        if any(map(self.file, safe)):
            return
        for name in (f"{subfolder}pytorch_model.bin{end}" for end in ("", ".index.json")):
            if self.file(name):
                raise kronfw.InputError(
                    f"{self.model_} has pickled weights ({name}), which are never loaded. If you "
                    "trust them, save the model as safetensors, and give features.model=FOLDER."
                )

    def _checked_load(self) -> Embed:
        if Path(self.model_).is_dir() and folder_digest(Path(self.model_)) != self.revision_:
            raise kronfw.InputError(f"The model in {self.model_} has changed since the fit.")
        from transformers.utils import logging

        logging.disable_progress_bar()
        with self._explaining_errors(self.model_):
            return self.load()

    @contextmanager
    def _explaining_errors(self, name: str) -> Iterator[None]:
        try:
            yield
        except kronfw.InputError:
            raise
        except Exception as error:  # the hub, its client and each kind of model have their own
            cause = str(error).strip().partition("\n")[0]
            message = f"Cannot load the model {name} ({cause:.200})."
            if not Path(name).is_dir():
                message += " Check its name. With no network, copy its folder here and give "
                message += "features.model=FOLDER"
                message += ", or use features=tfidf." if self.takes == "texts" else "."
            raise kronfw.InputError(message) from error


def _require_extra() -> None:
    if not is_installed():
        raise kronfw.InputError(
            "These features need a pretrained model. "
            "In kronfw's checkout, run: pip install '.[pretrained]'"
        )


@contextmanager
def _inference(threads: int) -> Iterator[None]:
    import torch

    before = torch.get_num_threads()
    torch.set_num_threads(threads)
    try:
        with torch.inference_mode():
            yield
    finally:
        torch.set_num_threads(before)


def _with_progress(steps: range) -> Iterator[int]:
    """Report to the command line's progress bar if there is one, and else draw one."""
    from tqdm import tqdm

    listening = _progress.isEnabledFor(logging.DEBUG)
    for done, step in enumerate(tqdm(steps, "Embedding", leave=False, delay=2, disable=listening)):
        _progress.debug("embedding", extra={"share": done / len(steps)})
        yield step
