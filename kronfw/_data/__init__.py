"""Loads data sets from files or by name, and writes the results."""

from kronfw._data.dataset import Dataset
from kronfw._data.hashing import digest
from kronfw._data.named import NAMED_SETS
from kronfw._data.options import ReadOptions
from kronfw._data.output import write_labels
from kronfw._data.reading import read_file
from kronfw._data.writable import check_writable

__all__ = [
    "NAMED_SETS",
    "Dataset",
    "ReadOptions",
    "check_writable",
    "digest",
    "read_file",
    "write_labels",
]
