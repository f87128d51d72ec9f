"""Turns texts, pictures, mixed tables and data with missing values into finite numbers."""

from kronfw._model.preprocessing.inputs import check_input
from kronfw._model.preprocessing.preprocessor import Numbers, Preprocessor

__all__ = ["Numbers", "Preprocessor", "check_input"]
