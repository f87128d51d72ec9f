"""The texts of ``--help`` and ``plugins``."""

import inspect
import re
import textwrap
from importlib.resources import files
from typing import Any

from kronfw._framework.methods import method_names

_HELP = """\
Fast subspace clustering based on the Kronecker product.

  kronfw method=krtrr k=3                   cluster the synthetic set
  kronfw input=FILE output=labels.csv       cluster your own data
  kronfw -m method=krtrr,krssc k=2,3        sweep; each job is an MLflow run
  kronfw -m ... input=A,B table=t.tex       compare settings on several data sets
  kronfw experiment=NAME                    rebuild a table of results
  kronfw --replay config.yaml               repeat a logged run
  kronfw --cfg job                          show every key, after your changes
  kronfw plugins                            list the parts with their options, methods and readers

method: {methods}
experiment: {experiments}
data: synthetic, digits, mnist, ...; with options such as data.n_samples=1000
features, regularizer, solver, affinity, spectral, partition: swap one part of the method
protocol=paper: the field's usual experiment, with no model selection or refinement
k: the number of Kronecker factors; lam: the regularizer's weight; refine: true or false
read.*: how to read the input, such as read.transpose=true
sets.NAME="KEY=VALUE ...": with -m, the keys of one data set alone

{keys}"""
_HEADINGS = {
    "method": "method=NAME, which chooses several parts at once",
    "reader": "Readers of input=FILE, under their usual suffixes",
}


def help_text() -> str:
    conf = files("kronfw_conf")
    names = [file.name for file in (conf / "experiment").iterdir() if file.is_file()]
    config = (conf / "config.yaml").read_text(encoding="utf-8")
    config = re.sub(r".*\$\{hydra:.*\n", "", config)  # not for the user to set
    return _HELP.format(
        methods=", ".join(method_names()),
        experiments=", ".join(sorted(name.removesuffix(".yaml") for name in names)),
        keys=config.partition("the rest of this file.\n")[2].rstrip(),
    )


def plugin_table() -> str:
    """List all that is installed, by kind. Loading the registry warns of what is broken."""
    from kronfw._experiments.tables.text import aligned
    from kronfw._framework.registry import registry

    groups = []
    for kind, entries in registry().entries.items():
        heading = _HEADINGS.get(kind, f"{kind}=NAME, with options as {kind}.OPTION=VALUE")
        rows = [(name, _details(kind, entry)) for name, entry in entries.items()]
        groups.append(heading + "\n" + textwrap.indent(aligned(rows, n_labels=2), "  "))
    return "\n\n".join(groups)


def _details(kind: str, entry: Any) -> str:
    lines = [entry.description]
    if kind not in _HEADINGS and entry.options:
        options = [_option_text(name, default) for name, default in entry.options.items()]
        lines.append(f"options: {'  '.join(options)}")
    if entry.package != "kronfw":
        lines.append(f"from {entry.origin}")
    return "\n".join(lines)


def _option_text(name: str, default: Any) -> str:
    """Spell an option as it would be typed, with its default."""
    from kronfw._config.overrides import literal
    from kronfw._framework.kinds import fits_in_config

    if default is inspect.Parameter.empty:
        return f"{name} (required)"
    if not fits_in_config(default):
        return f"{name} (set with a leading +)"
    if isinstance(default, bool):
        return f"{name}={str(default).lower()}"
    if isinstance(default, str) and default:
        return f"{name}={default}"
    value = list(default) if isinstance(default, tuple) else default
    return f"{name}={literal(value)}"
