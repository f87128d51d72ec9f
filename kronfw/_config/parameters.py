"""A config as flat keys, as they are typed: ``solver``, ``solver.tol``, ..."""

from __future__ import annotations

from kronfw._config.composition import Config
from kronfw._config.replay import recorded
from kronfw._framework.registry import registry
from kronfw._framework.settings import solver_for


def parameters(config: Config) -> Config:
    """Return the keys that decide the labels, and that are set."""
    return those_set(all_settings(config))


def all_settings(config: Config) -> Config:
    """As `parameters`, and with None for each key that is not set."""
    return flattened(with_chosen_solver(recorded(config)))


def those_set(settings: Config) -> Config:
    return {key: value for key, value in settings.items() if value is not None}


def with_chosen_solver(config: Config) -> Config:
    """Put the solver that k chooses, with its options, in place of ``auto``."""
    if config.get("solver", {}).get("name") != "auto":
        return config
    solver = solver_for(config["solver"], config["k"])
    return config | {"solver": registry().spec_of("solver", solver)}


def flattened(config: Config) -> Config:
    flat: Config = {}
    for key, value in config.items():
        options = value if isinstance(value, dict) else {"name": value}
        for option, item in options.items():
            flat[f"{key}.{option}".removesuffix(".name")] = item
    return flat
