import subprocess
import sys

import pytest
from hydra.core.override_parser.overrides_parser import OverridesParser
from hypothesis import example, given
from hypothesis import strategies as st
from omegaconf import OmegaConf

from kronfw._config.composition import composed, hydra_session
from kronfw._config.overrides import as_typed
from kronfw._framework.kinds import PARTS
from kronfw._framework.methods import method_names
from kronfw._framework.registry import registry


def parsed(override):
    return OverridesParser.create().parse_override(override)


def test_hydra_and_the_estimators_agree_on_every_method():
    with hydra_session([]):
        for name in method_names():
            config = composed([f"method={name}"])
            config |= {kind: config[kind]["name"] for kind in PARTS}
            assert config.items() >= (registry().method(name) | {"method": name}).items()


def test_a_swapped_part_brings_its_own_options_and_no_others():
    with hydra_session([]):
        config = composed(["method=krnvr3", "features=none"])
    assert config["features"] == {"name": "none"}
    assert config["solver"].keys() == {"name", *registry().find("solver", "auto").options}


@given(st.text("ab1 ,=()[]{}$\\'é~*.", min_size=1).filter(lambda text: text[0] != "'"))
@example(r"\\server\x\${a}" + "\\")
def test_a_path_arrives_as_typed(path):
    assert OmegaConf.create({"input": parsed(as_typed(f"input={path}")).value()}).input == path


@pytest.mark.parametrize(
    ("override", "value"),
    [
        ("labels=-1", -1),
        ("labels=espèce", "espèce"),
        ("labels=null", None),
        ("input='a b.csv'", "a b.csv"),
        ("read.delimiter=,", ","),
        ("read.ignore=[âge (ans),3]", ["âge (ans)", 3]),
    ],
)
def test_names_are_text_and_column_numbers_are_numbers(override, value):
    assert parsed(as_typed(override)).value() == value


def test_commas_sweep_over_inputs_unless_a_file_has_that_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert parsed(as_typed("input=a.csv,b.csv", sweep=True)).is_sweep_override()
    (tmp_path / "a.csv,b.csv").touch()
    assert parsed(as_typed("input=a.csv,b.csv", sweep=True)).value() == "a.csv,b.csv"


@pytest.mark.parametrize("key", ["features.model", "read.variable", "read.sheet", "read.text"])
def test_commas_sweep_over_names(key):
    choices = parsed(as_typed(f"{key}=org/é-1,counts", sweep=True)).sweep_iterator()
    assert [choice.text for choice in choices] == ["org/é-1", "counts"]


@pytest.mark.parametrize("key", ["read.delimiter", "tracking.name", "features.prompt", "table"])
def test_commas_in_other_text_stay_in_a_sweep(key):
    assert parsed(as_typed(f"{key}=a,b", sweep=True)).value() == "a,b"


def test_help_loads_nothing_heavy(tmp_path):
    arguments = [sys.executable, "-X", "importtime", "-m", "kronfw", "--help"]
    done = subprocess.run(arguments, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert all(text in done.stdout for text in ("krtrr", "hopkins", "save_model"))
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "kronfw._cli" in imported
    assert not imported & {"mlflow", "numba", "numpy"}


def test_plugins_lists_each_part_under_its_kind_with_its_options(command):
    groups = {text.partition("=")[0]: text for text in command("plugins").out.split("\n\n")}
    assert groups.keys() > {*PARTS, "method"}
    entry = registry().find("solver", "blockwise")
    lines = [line.split() for line in groups["solver"].splitlines()]
    options = lines[lines.index(["blockwise", *entry.description.split()]) + 1][1:]
    with hydra_session([]):
        assert composed([f"solver.{option}" for option in options]) == composed([])
    assert [option.partition("=")[0] for option in options] == list(entry.options)
