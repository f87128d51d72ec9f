"""What a release made public stays. A new release adds its lines to signatures.json."""

import dataclasses
import inspect
import json
import pkgutil
from pathlib import Path

import pytest
import yaml

import kronfw
from kronfw import metrics, readers, testing
from kronfw._config.composition import composed, hydra_session
from kronfw._framework.registry import registry

RELEASED = json.loads(Path(__file__).with_name("signatures.json").read_text())


def parameters(function):
    def shown(parameter):
        factory = isinstance(parameter.default, dataclasses._HAS_DEFAULT_FACTORY_CLASS)
        return parameter.replace(
            annotation=parameter.empty, **({"default": ...} if factory else {})
        )

    return [[p.kind.name, str(shown(p))] for p in inspect.signature(function).parameters.values()]


@pytest.mark.parametrize("name", RELEASED["names"])
def test_a_released_call_still_binds_the_same_way(name):
    found, released = pkgutil.resolve_name(name), RELEASED["names"][name]
    if released is None:
        return
    now = parameters(found)
    positional = [parameter for parameter in released if parameter[0].startswith("POSITIONAL")]
    assert now[: len(positional)] == positional
    assert all(parameter in now for parameter in released)
    assert all("=" in added[1] for added in now if added not in released)


def test_nothing_is_public_by_accident():
    for module in (kronfw, metrics, readers, testing):
        assert {f"{module.__name__}.{name}" for name in module.__all__} <= RELEASED["names"].keys()


def test_the_citation_names_this_version():
    citation = (Path(__file__).parents[2] / "CITATION.cff").read_text(encoding="utf-8")
    assert yaml.safe_load(citation)["version"] == kronfw.__version__


def test_released_parts_keep_their_names_and_options():
    for key, options in RELEASED["parts"].items():
        entry = registry().find(*key.split("="))
        assert not options or set(options) <= entry.options.keys()


def test_released_keys_stay():
    with hydra_session([]):
        config = composed([])
    keys = {*config, *(f"{k}.{o}" for k, v in config.items() if isinstance(v, dict) for o in v)}
    assert keys >= set(RELEASED["keys"])
