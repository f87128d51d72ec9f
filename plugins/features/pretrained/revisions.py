"""Identifies one version of a model: by its commit on the hub, or by a digest of its folder."""

from __future__ import annotations

import hashlib
from itertools import product
from pathlib import Path

# Every model has one of these. Static embeddings have only the second.
_MARKER_FILES = ("config.json", "modules.json")


def hub_commit(names: list[str], revision: str | None) -> tuple[str, str]:
    """Return the first of these repositories that exists, and the commit of its revision.

    A copy on this machine comes first: it needs no network, and keeps results as they were.
    """
    from huggingface_hub import hf_hub_download, try_to_load_from_cache
    from huggingface_hub.errors import HfHubHTTPError

    candidates = list(product(names, _MARKER_FILES))
    for name, marker in candidates:
        file = try_to_load_from_cache(name, marker, revision=revision)
        if isinstance(file, str):
            return name, Path(file).parent.name
    for name, marker in candidates[:-1]:
        try:
            return name, Path(hf_hub_download(name, marker, revision=revision)).parent.name
        except Exception as error:
            if not any(isinstance(e, HfHubHTTPError) for e in (error, error.__cause__)):
                raise  # the hub did not answer, so further tries would only take time
    name, marker = candidates[-1]
    return name, Path(hf_hub_download(name, marker, revision=revision)).parent.name


def folder_digest(folder: Path) -> str:
    """Hash the settings, weights and vocabularies. Saved models record the result."""
    state = hashlib.sha256()
    for path in sorted(folder.rglob("*")):
        if path.suffix in (".json", ".safetensors", ".txt", ".model"):
            with path.open("rb") as file:
                state.update(hashlib.file_digest(file, "sha256").digest())
    return state.hexdigest()[:40]
