"""Loads the data that a config names."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

from kronfw._base.errors import InputError
from kronfw._base.frames import is_frame
from kronfw._config.composition import Config
from kronfw._data import NAMED_SETS, Dataset, ReadOptions, read_file
from kronfw._data.options import parse_image_shape
from kronfw._framework.registry import registry
from kronfw._jobs.labelling import with_known
from kronfw._model.preprocessing.inputs import places_of


def load_data(config: Config, model: Any = None, redrawn: bool = False) -> Dataset:
    """Read the user's file, or draw the named set with the config's seed.

    A saved ``model`` says which columns to take, and how. For ``redrawn``, see `with_known`.
    """
    load = partial(_load, config, model)
    dataset = load(None) if config["known"] is None else with_known(config, load, redrawn)
    if model is None:
        return dataset
    return _in_the_models_order(model, config, dataset)


def _load(config: Config, model: Any, known: str | int | None) -> Dataset:
    return _read(config, model, known) if config["input"] else _draw(config)


def _read(config: Config, model: Any, known: str | int | None) -> Dataset:
    if model is None:
        features = registry().find("features", config["features"]["name"]).value
        takes = getattr(features, "takes", "numbers")
        column_kinds = None
    else:
        takes = model._state.preprocessor.kind
        column_kinds = model._state.preprocessor.column_kinds()
    return read_file(
        config["input"],
        labels=config["labels"],
        image_shape=config["image_shape"],
        options=ReadOptions(**config["read"]),
        chunked=bool(config["scheduler"] or config["chunk_size"]),
        takes="numbers" if takes == "kernel" else takes,
        missing=config["missing"],
        known=known,
        fitted=column_kinds,
    )


def _draw(config: Config) -> Dataset:
    options = dict(config["data"])
    name = options.pop("name")
    dataset = NAMED_SETS[name](config["seed"], **options)
    image_shape = parse_image_shape(config["image_shape"]) or dataset.image_shape
    return replace(dataset, image_shape=image_shape)


def _in_the_models_order(model: Any, config: Config, dataset: Dataset) -> Dataset:
    """Put the columns in the order that a saved model takes them."""
    X = dataset.X
    if X.ndim != 2 or is_frame(X):
        return dataset
    preprocessor = model._state.preprocessor
    used = list(preprocessor.column_kinds())
    if used and dataset.columns:
        columns = [dataset.columns[j] for j in places_of(used, dataset.columns)]
        X = preprocessor.select(X, dataset.columns)
        return replace(dataset, X=X, columns=columns, columns_as_read=dataset.columns)
    if X.shape[1] != model.n_features_in_:
        raise InputError(
            f"The model in {config['load_model']} takes {model.n_features_in_:,} features, "
            f"and the data has {X.shape[1]:,}."
        )
    return dataset
