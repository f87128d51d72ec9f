"""Embeddings of texts and photos from pretrained models. PyTorch is imported only to run one."""

from kronfw_plugins.features.pretrained.base import is_installed
from kronfw_plugins.features.pretrained.photos import Photos
from kronfw_plugins.features.pretrained.sentences import Sentences

__all__ = ["Photos", "Sentences", "is_installed"]
