"""Markdown tables of measurements, and the plot of time against N."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks.measure import Measurement

_STAGES_SHOWN = 3


def markdown(rows: Iterable[Mapping[str, str]]) -> Iterator[str]:
    """The first row's keys are the header. All columns but the first are figures."""
    # The workers that time another checkout import this module, and that one may lack the name.
    from kronfw._experiments.tables.formats import markdown_lines

    yield from markdown_lines(_with_header(rows), right_aligned=True)
    yield ""


def _with_header(rows: Iterable[Mapping[str, str]]) -> Iterator[list[str]]:
    for number, row in enumerate(rows):
        if number == 0:
            yield list(row)
        yield list(row.values())


def means(rows: Iterable[Mapping[str, Any]], digits: int) -> Iterator[str]:
    """Average the rows that have the same first value."""
    table = pd.DataFrame(list(rows))
    heading = table.columns[0]
    return markdown(
        {heading: str(name)} | {key: _figure(value, digits) for key, value in row.items()}
        for name, row in table.groupby(heading, sort=False).mean().iterrows()
    )


def _figure(value: float, digits: int) -> str:
    return "" if pd.isna(value) else f"{value:.{digits}f}"


def table(title: str, rows: Iterable[tuple[str, Measurement]]) -> Iterator[str]:
    """Ratios are to the first row's time."""
    fits = dict(rows)
    first = next(iter(fits.values()))
    return markdown(
        {
            title: name,
            "Accuracy, %": f"{100 * fit.accuracy:.1f}",
            "Seconds": f"{fit.seconds:.2f}",
            "Ratio": f"{fit.seconds / first.seconds:.1f}",
            "Peak GB": f"{fit.megabytes / 1e3:.1f}",
            "Slowest stages, %": _slowest_stages(fit),
        }
        for name, fit in fits.items()
    )


def _slowest_stages(fit: Measurement) -> str:
    slowest = Counter(fit.stages).most_common(_STAGES_SHOWN)
    return ", ".join(f"{stage} {100 * seconds / fit.seconds:.0f}" for stage, seconds in slowest)


def draw_times(path: Path, curves: dict[str, dict[int, Measurement]]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.4, 3.8), dpi=120, layout="constrained")
    axes = figure.add_subplot(xscale="log", yscale="log", xlabel="points", ylabel="seconds")
    for name, fits in curves.items():
        label = f"{name} ({fits[max(fits)].accuracy:.1%} right)"
        axes.plot(list(fits), [fit.seconds for fit in fits.values()], marker="o", label=label)
    axes.yaxis.set_major_formatter("{x:g}")
    axes.grid(alpha=0.3)
    axes.legend(fontsize="small", title="at its largest size", title_fontsize="small")
    figure.savefig(path)
