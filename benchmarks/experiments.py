"""Suites that run one of kronfw's own experiments, and yield the tables of its page."""

import subprocess
import sys
from argparse import Namespace
from collections.abc import Callable, Iterator
from pathlib import Path

_WITH_COUNT = ["KrTRR", "k-means", "Spectral"]
_NO_COUNT = "KrTRR with no count"
# Where no time is shown, a process on each core is the quicker.
_UNTIMED = ["n_jobs=1", "hydra/launcher=joblib"]


def _paragraphs(name: str, folder: Path, results: Path, *overrides: str) -> list[str]:
    """Return those of the page that follow its title and its command."""
    results.mkdir(parents=True, exist_ok=True)
    command = [sys.executable, "-m", "kronfw", f"experiment={name}", "experiment.results=."]
    command += [f"experiment.folder={folder.absolute()}", *overrides]
    subprocess.run(command, cwd=results, check=True, stdout=subprocess.DEVNULL)
    return (results / f"{name}.md").read_text(encoding="utf-8").split("\n\n")[2:]


def whole_page(name: str) -> Callable[[Namespace], Iterator[str]]:
    def suite(options: Namespace) -> Iterator[str]:
        trials = [f"trials={options.draws}"] if options.draws else []
        yield "\n\n".join(_paragraphs(name, options.data, options.results, *trials))

    suite.__doc__ = f"experiment={name}."
    return suite


def _of_sets(folder: Path, rows: list[str], options: Namespace) -> list[str]:
    """Return the tables by kind, of trust and by set."""
    only = f"experiment.only=[{','.join(rows)}]"
    paragraphs = _paragraphs("suite", folder, options.results / folder.name, only, *_UNTIMED)
    return [text for text in paragraphs if text.startswith("|")]


def real(options: Namespace) -> Iterator[str]:
    """Accuracy and trust on real sets of many kinds, beside the peers."""
    rows = [*_WITH_COUNT, "UMAP", "Leiden", _NO_COUNT, "Leiden with no count"]
    by_kind, trust, _ = _of_sets(options.sets, rows, options)
    yield f"{by_kind}\n\n{trust}"


def shapes(options: Namespace) -> Iterator[str]:
    """The same on shapes in two or three dimensions."""
    rows = [*_WITH_COUNT, "Genie", _NO_COUNT, "HDBSCAN with no count"]
    by_kind, trust, _ = _of_sets(options.data / "shapes", rows, options)
    yield f"{by_kind}\n\n{trust}"


def images(options: Namespace) -> Iterator[str]:
    """Accuracy on faces, objects and characters, beside the peers on the same histograms."""
    yield _of_sets(options.data / "images", [*_WITH_COUNT, "UMAP"], options)[0]
