import sys
from importlib import metadata

import pytest

from kronfw import InputError
from kronfw._framework.registry import Registry
from kronfw_plugins.regularizers import L1, ElasticNet

HEADER = """
import kronfw
from kronfw_plugins.regularizers import L1
class Mine(L1):
    '''My own penalty.'''
"""


def offering(result, hook="kronfw_regularizers"):
    return f"{HEADER}\n@kronfw.hookimpl\ndef {hook}():\n    return {result}\n"


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Install each source as a package of that name, and load them beside the built-ins."""
    names = []

    def install(**sources):
        names.extend(sources)
        for name, source in sources.items():
            (tmp_path / f"{name}.py").write_text(source)
            info = tmp_path / f"{name}-2.5.dist-info"
            info.mkdir()
            (info / "METADATA").write_text(f"Name: {name}\nVersion: 2.5\n")
            (info / "entry_points.txt").write_text(f"[kronfw]\n{name} = {name}\n")
        monkeypatch.syspath_prepend(tmp_path)
        found = metadata.entry_points(group="kronfw")
        return Registry([entry for entry in found if entry.dist.name in ("kronfw", *names)])

    yield install
    for name in names:
        sys.modules.pop(name, None)


def test_a_plugin_is_found_with_its_origin(load):
    registry = load(good=offering("{'mine': Mine}"))
    entry = registry.find("regularizer", "mine")
    assert (entry.package, entry.version, entry.description) == ("good", "2.5", "My own penalty.")
    assert registry.label("regularizer", entry.value()) == "regularizer 'mine' (from good)"
    assert not registry.problems


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("import no_such_module", "failed to import.*no_such_module"),
        ("def (", "failed to import.*SyntaxError"),
        ("raise SystemExit(1)", "failed to import"),
        (HEADER, "no function marked"),
        (offering("{}", hook="kronfw_regulariser"), "kronfw_regulariser is not one of"),
        (offering("None"), "did not return a dict"),
        (offering("[Mine]"), "did not return a dict"),
        (offering("1 / 0"), "ZeroDivisionError"),
        (offering("__import__('sys').exit(1)"), "SystemExit"),
        (offering("{'x': Mine()}"), "not a subclass"),
        (offering("{'x': Mine}", hook="kronfw_solvers"), "not a subclass of kronfw.FactorSolver"),
        (offering("{'x': kronfw.Regularizer}"), "lacks prox, value"),
        (offering("{'x': Mine}", hook="kronfw_features"), "not a subclass of kronfw.Features"),
        (offering("{'spc': len}", hook="kronfw_readers"), "such as .spc"),
        (offering("{'.npy': len}", hook="kronfw_readers"), "kronfw already uses the name"),
        (offering("{'x': {'solvr': 'exact'}}", hook="kronfw_methods"), "'solvr' is not one of"),
        (offering("{'x': {'solver': Mine}}", hook="kronfw_methods"), "its solver must be a name"),
        (offering("{}").replace("s():", "s(extra):"), "failed to import.*extra"),
        (offering("{'a/b': Mine}"), "a name has only"),
        (offering("{'l1': Mine}"), "kronfw already uses the name"),
    ],
)
def test_a_broken_plugin_is_named_and_loses_only_itself(load, source, message):
    registry = load(broken=source, good=offering("{'mine': Mine}"))
    assert len(registry.problems) == 1
    assert registry.find("regularizer", "mine").package == "good"
    assert registry.find("regularizer", "l1").value is L1
    with pytest.raises(InputError, match=f"Plugin broken.*{message}"):
        registry.find("regularizer", "x")


def test_a_clash_between_strangers_names_both_and_keeps_the_other_parts(load):
    registry = load(beta=offering("{'mine': Mine, 'more': Mine}"), alpha=offering("{'mine': Mine}"))
    assert registry.find("regularizer", "mine").package == "alpha"
    assert registry.find("regularizer", "more").package == "beta"
    assert registry.problems == [
        "Plugin beta: regularizer 'mine' is left out; alpha already uses the name."
    ]


def test_parts_are_made_from_names_options_or_instances(load):
    create, instance = load().create, L1()
    assert create("regularizer", "l1") == instance
    assert create("regularizer", instance) is instance
    assert create("regularizer", {"name": "elastic_net", "l1_ratio": 0.2}) == ElasticNet(0.2)
    for spec, message in [({"name": "l1", "size": 1}, "Bad option.*size"), (L1, "an instance")]:
        with pytest.raises(InputError, match=message):
            create("regularizer", spec)
