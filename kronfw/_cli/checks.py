"""Checks the command line's own keys, before any work. The estimator checks the method's."""

from pathlib import Path

from kronfw._base.errors import InputError
from kronfw._base.ownership import check_suffix
from kronfw._cli.composition import Config
from kronfw._cli.outputs import OUTPUT_KEYS, SUFFIXES
from kronfw._cli.overrides import listed
from kronfw._cli.tables.formats import FORMATS
from kronfw._data.options import is_count, is_key, require
from kronfw._data.output import is_folder

_MAX_SEED = 2**32 - 1


def check_config(config: Config) -> None:
    trials, seed = config["trials"], config["seed"]
    require(is_count(trials), "trials", trials, "a whole number, 1 or more")
    last = _MAX_SEED - trials + 1
    require(is_count(seed, 0) and seed <= last, "seed", seed, f"a whole number from 0 to {last}")
    for key in ("plots", "log_model"):
        require(isinstance(config[key], bool), key, config[key], "true or false")
    for key in ("input", "load_model", *OUTPUT_KEYS):
        require(config[key] is None or _is_text(config[key]), key, config[key], "a path")
    levels = config["levels"] if isinstance(config["levels"], list) else [config["levels"]]
    counts = config["levels"] is None or all(map(is_count, levels))
    require(counts, "levels", config["levels"], "numbers of clusters, as in levels=[3,20]")
    require(config["missing"] in ("auto", "error"), "missing", config["missing"], "auto or error")
    for key in ("report", "save_model", "to_label"):
        require(not is_folder(config[key] or ""), key, config[key], "a file's name, not a folder's")
    check_suffix(config["to_label"] or "", (".csv", ".tsv", ".txt"))
    for key in ("output_table", "reconstruction"):  # the suffix chooses the format
        fits = not config[key] or config[key].lower().endswith(SUFFIXES[key])
        require(fits, key, config[key], f"a name that ends in {' or '.join(SUFFIXES[key])}")
    known, count = config["known"], config["n_to_label"]
    require(all(map(is_key, listed(known))), "known", known, "a column or a file")
    require(count is None or is_count(count), "n_to_label", count, "a number of rows")
    size = config["chunk_size"]
    require(size is None or is_count(size), "chunk_size", size, "a number of bytes")
    address = config["scheduler"]
    require(address is None or _is_text(address), "scheduler", address, "tcp://HOST:PORT")
    for key in ("uri", "experiment"):
        value = config["tracking"][key]
        require(value is None or _is_text(value), f"tracking.{key}", value, "some text")
    check_table(config["table"], config["experiment"]["results"])
    _check_combinations(config)


def check_table(table: object, results: object) -> None:
    known = table is None or (isinstance(table, str) and Path(table).suffix.lower() in FORMATS)
    require(known, "table", table, "a name that ends in .md, .csv or .tex")
    require(_is_text(results), "experiment.results", results, "the name of a folder")


def _check_combinations(config: Config) -> None:
    if config["input"] and config["data"]["name"] != "synthetic":
        raise InputError("Give either input= or data=, not both.")
    reading = [config["labels"], *config["read"].values()]
    if not config["input"] and any(value is not None for value in reading):
        raise InputError("labels= and read.* say how to read a file. Name it with input=.")
    if config["scheduler"] and not config["input"]:
        raise InputError("scheduler= needs input=, a Zarr or Parquet path that the workers see.")
    for key in ("levels", "known", "to_label"):
        if config["load_model"] and config[key]:
            raise InputError(f"{key}= is for the fitted points, and load_model= fits nothing.")
    if config["load_model"] and (config["save_model"] or config["log_model"]):
        raise InputError(
            "load_model= fits nothing, so save_model= and log_model= cannot go with it."
        )


def _is_text(value: object) -> bool:
    return isinstance(value, str) and value != ""
