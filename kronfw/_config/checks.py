"""Checks the command line's own keys, before any work. The estimator checks the method's."""

from pathlib import Path

from kronfw._base.errors import InputError
from kronfw._base.ownership import check_suffix
from kronfw._config.composition import Config
from kronfw._config.outputs import OUTPUT_KEYS, SUFFIXES, TABLE_SUFFIXES
from kronfw._config.overrides import listed
from kronfw._data.options import is_count, is_key, require
from kronfw._data.output import is_folder

_MAX_SEED = 2**32 - 1  # scikit-learn's limit


def check_config(config: Config) -> None:
    _check_seeds(config["seed"], config["trials"])
    for key in ("plots", "log_model"):
        require(isinstance(config[key], bool), key, config[key], "true or false")
    for key in ("input", "load_model", *OUTPUT_KEYS):
        _check_text(key, config[key], "a path")
    are_counts = all(map(is_count, listed(config["levels"])))
    require(are_counts, "levels", config["levels"], "numbers of clusters, as in levels=[3,20]")
    require(config["missing"] in ("auto", "error"), "missing", config["missing"], "auto or error")
    _check_file_names(config)
    are_keys = all(map(is_key, listed(config["known"])))
    require(are_keys, "known", config["known"], "a column or a file")
    _check_count("n_to_label", config["n_to_label"], "a number of rows")
    _check_count("chunk_size", config["chunk_size"], "a number of bytes")
    _check_text("scheduler", config["scheduler"], "tcp://HOST:PORT")
    for key in ("uri", "experiment"):
        _check_text(f"tracking.{key}", config["tracking"][key], "some text")
    check_table(config["table"], config["experiment"]["results"])
    _check_combinations(config)


def check_table(table: object, results: object) -> None:
    if table is not None:
        has_format = isinstance(table, str) and Path(table).suffix.lower() in TABLE_SUFFIXES
        require(has_format, "table", table, "a name that ends in .md, .csv or .tex")
    require(_is_text(results), "experiment.results", results, "the name of a folder")


def _check_seeds(seed: int, trials: int) -> None:
    require(is_count(trials), "trials", trials, "a whole number, 1 or more")
    last = _MAX_SEED - trials + 1
    require(is_count(seed, 0) and seed <= last, "seed", seed, f"a whole number from 0 to {last}")


def _check_file_names(config: Config) -> None:
    for key in ("report", "save_model", "to_label"):
        require(not is_folder(config[key] or ""), key, config[key], "a file's name, not a folder's")
    check_suffix(config["to_label"] or "", (".csv", ".tsv", ".txt"))
    for key in ("output_table", "reconstruction"):  # the suffix chooses the format
        fits = not config[key] or config[key].lower().endswith(SUFFIXES[key])
        require(fits, key, config[key], f"a name that ends in {' or '.join(SUFFIXES[key])}")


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


def _check_text(key: str, value: object, expected: str) -> None:
    require(value is None or _is_text(value), key, value, expected)


def _check_count(key: str, value: object, expected: str) -> None:
    require(value is None or is_count(value), key, value, expected)


def _is_text(value: object) -> bool:
    return isinstance(value, str) and value != ""
