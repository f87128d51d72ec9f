"""Markdown tables of measurements, and the plot of time against N."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from benchmarks.measure import Measurement


def table(title: str, rows: Iterable[tuple[str, Measurement]]) -> Iterator[str]:
    """Ratios are to the first row's time."""
    yield f"| {title} | Accuracy, % | Seconds | Ratio | Peak MB | Seconds per stage |"
    yield "|---|--:|--:|--:|--:|---|"
    first = None
    for name, fit in rows:
        first = first or fit.seconds
        stages = ", ".join(f"{stage} {seconds:.2f}" for stage, seconds in fit.stages.items())
        yield (
            f"| {name} | {100 * fit.accuracy:.2f} | {fit.seconds:.2f} | {fit.seconds / first:.2f} "
            f"| {fit.megabytes:,.0f} | {stages} |"
        )
    yield ""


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
