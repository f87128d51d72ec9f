"""A fitted model as a .npz file: arrays, and a JSON header with the format's version."""

from kronfw._model.saving.read import load_model
from kronfw._model.saving.write import portable_settings, save_model

__all__ = ["load_model", "portable_settings", "save_model"]
