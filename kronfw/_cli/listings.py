"""The texts of ``--help`` and ``plugins``."""

import re
from importlib.resources import files

from kronfw._framework.methods import method_names

_HELP = """\
Fast subspace clustering based on the Kronecker product.

  kronfw method=krtrr k=3                   cluster the synthetic set
  kronfw input=FILE output=labels.csv       cluster your own data
  kronfw -m method=krtrr,krssc k=2,3        sweep; each job is an MLflow run
  kronfw experiment=NAME                    rebuild a table of results
  kronfw --replay config.yaml               repeat a logged run
  kronfw --cfg job                          show every key, after your changes
  kronfw plugins                            list the installed parts, methods and readers

method: {methods}
experiment: {experiments}
data: synthetic, digits, mnist, ...; with options such as data.n_samples=1000
features, regularizer, solver, affinity, spectral: swap one part of the method
k: the number of Kronecker factors; lam: the regularizer's weight; refine: true or false
read.*: how to read the input, such as read.transpose=true

{keys}"""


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
    """List all that is installed, with its origin. Loading the registry warns of what is broken."""
    from kronfw._framework.registry import registry

    rows = [
        (f"{kind}{' ' if kind == 'reader' else '='}{entry.name}", entry.origin, entry.description)
        for kind, entries in registry().entries.items()
        for entry in entries.values()
    ]
    left, middle = (max(len(row[column]) for row in rows) for column in (0, 1))
    return "\n".join(f"{key:{left}}  {origin:{middle}}  {text}" for key, origin, text in rows)
