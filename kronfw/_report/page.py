"""The report: one self-contained HTML page, which shows a bounded sample of the points."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from functools import cache
from importlib import metadata
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from kronfw._base.files import atomic
from kronfw._fit.stability import WEAK
from kronfw._report import geometry
from kronfw._report.cards import NAME_LENGTH, cards_of, matched_classes
from kronfw._report.colours import colour_of, painted
from kronfw._report.findings import Findings
from kronfw._report.sentences import FIRM, count_was_found, good_counts, trust_text
from kronfw._report.sizes import MAX_DESCRIBED, largest_clusters
from kronfw._report.thumbnails import data_uri, has_pictures, sheet_of, thumbnails

_CAPTION_LENGTH = 160  # characters shown of each text
_SEARCHED_LENGTH = 2_000  # characters of each text that a search covers
_LONGEST_WORD = 40  # characters; a word that the caption cuts in two is still found
_ACROSS = 50  # thumbnails in a row of the sheet
_SCENE_SIDE = 1_000  # pixels, at most
_QUICK_LEVELS = 100_000  # points; the finer levels of more take seconds to work out


def write_page(
    path: str | Path,
    findings: Findings,
    command: str,
    notes: Mapping[str, str],
    *,
    warnings: Sequence[str] = (),
    count_from_labels: bool = False,
) -> None:
    """``notes`` are lines on the method, by their headings.

    ``count_from_labels`` says that the number of clusters was taken from the true labels.
    """
    folder = files("kronfw._report") / "page_files"
    sources = {
        "style": (folder / "page.css").read_text("utf-8"),
        "script": (folder / "page.js").read_text("utf-8"),
        "plotly": (files("plotly") / "package_data" / "plotly.min.js").read_text("utf-8"),
    }
    html = _template().render(
        _contents(findings) | sources,
        command=command,
        notes=notes,
        warnings=list(dict.fromkeys(warnings)),
        count_from_labels=count_from_labels,
        version=metadata.version("kronfw"),
    )
    with atomic(path) as temporary:
        temporary.write_text(html, encoding="utf-8", errors="replace")


@cache
def _template() -> Any:
    import jinja2

    source = files("kronfw._report") / "page_files" / "page.html"
    return jinja2.Template(source.read_text("utf-8"), autoescape=True)


def _contents(findings: Findings) -> dict[str, Any]:
    dataset = findings.dataset
    labels = findings.labels
    fitted = findings.fitted
    matches = matched_classes(findings)
    cards = cards_of(findings, matches)
    dots, positions = findings.map
    shown = _number_items(dots, cards)
    levels = _levels(findings)
    stability = getattr(fitted, "stability_", np.nan)
    stability = None if np.isnan(stability) else stability
    truth = None if dataset.y is None else dataset.y[shown].astype(str)
    if truth is not None and dataset.scored is not None:
        truth = np.where(dataset.scored[shown], truth, "")
    data = {
        "places": positions.round(2).T.tolist(),
        "clusters": labels[dots].tolist(),
        "confidence": np.asarray(findings.confidence[shown], float).round(2).tolist(),
        "levels": {level["n"]: level.pop("labels")[dots].tolist() for level in levels},
        "truth": None if truth is None else [text[:NAME_LENGTH] for text in truth.tolist()],
        "classes": [(name[:NAME_LENGTH], colour_of(c)) for name, c in _in_order(matches, truth)],
        "captions": _captions(findings, shown),
        "rows": [dataset.place_of(row) for row in dots],
        "words": _further_words(findings, dots),
        "names": findings.names,
        "known": sorted(findings.known_clusters),
        "exemplar": {card["cluster"]: card["typical"][0] for card in cards},
        "colours": [colour_of(i) for i in range(-1, max(labels.max() + 1, 4 * MAX_DESCRIBED))],
        "sheet": _sheet(findings, shown) if has_pictures(findings) else None,
    }
    return {
        "title": dataset.name,
        "n_points": len(labels),
        "n_dots": len(dots),
        "n_clusters": len(np.unique(labels[labels >= 0])),
        "n_outliers": int(np.sum(labels < 0)),
        "count_was_found": fitted is not None and count_was_found(fitted),
        "stability": stability,
        "tone": "" if stability is None else _tone(stability),
        "trust": "" if stability is None else trust_text(fitted).partition(": ")[2],
        "scores": findings.scores,
        "has_truth": truth is not None,
        "cards": cards,
        "has_texts": findings.texts is not None,
        "angles": geometry.angles(findings, largest_clusters(labels).tolist()),
        "affinity": geometry.affinity(findings),
        "factors": geometry.factors(findings),
        "colour_of": colour_of,
        "levels": levels,
        "scene": dataset.map_shape and _scene(labels.reshape(dataset.map_shape)),
        "data": data,
    }


def _number_items(dots: np.ndarray, cards: list[dict[str, Any]]) -> np.ndarray:
    """Return the rows that the page holds: first the dots, and then those that the cards list.

    Each card's lists of rows are replaced by their positions among these items.
    """
    items = [dots]
    count = len(dots)
    for card in cards:
        for kind, rows in card.pop("rows").items():
            card[kind] = list(range(count, count + len(rows)))
            count += len(rows)
            items.append(rows)
    return np.concatenate(items)


def _in_order(matches: dict[str, int], truth: np.ndarray | None) -> list[tuple[str, int]]:
    """Return the classes that the page shows, by name."""
    names = [] if truth is None else np.unique(truth).tolist()
    return [(name, matches[name]) for name in names if name in matches]


def _tone(stability: float) -> str:
    if stability >= FIRM:
        return "firm"
    return "fair" if stability >= WEAK else "weak"


def _levels(findings: Findings) -> list[dict[str, Any]]:
    """Return some nested levels, each as bands in an order that keeps the nesting visible."""
    fitted = findings.fitted
    hierarchy = fitted and findings.state.levels
    if hierarchy is None or not 1 < fitted.n_clusters_ <= MAX_DESCRIBED:
        return []
    n = fitted.n_clusters_
    kept = findings.labels >= 0
    finest = hierarchy.tree.n_cells if len(kept) <= _QUICK_LEVELS else n
    wanted = [*good_counts(fitted)[:3], n // 2, n, 2 * n]
    counts = sorted({count for count in wanted if 1 < count <= min(finest, 4 * MAX_DESCRIBED)})
    levels = [fitted.labels_at(count) for count in counts]
    step = len(kept) // _QUICK_LEVELS + 1
    table = np.array([labels[::step][kept[::step]] for labels in levels])
    table = table[:, np.lexsort(table[::-1])]
    return [
        {"n": count, "labels": labels, "bands": _bands(row, findings.names if count == n else {})}
        for count, labels, row in zip(counts, levels, table, strict=True)
    ]


def _bands(labels: np.ndarray, names: Mapping[int, list[str]]) -> list[dict[str, Any]]:
    """Describe each run of equal labels."""
    starts = np.flatnonzero(np.diff(labels, prepend=-1))
    shares = np.diff(starts, append=len(labels)) / len(labels)
    return [
        {"share": share, "colour": colour_of(cluster), "name": ", ".join(names.get(cluster, []))}
        for cluster, share in zip(labels[starts].tolist(), shares, strict=True)
    ]


def _captions(findings: Findings, rows: np.ndarray) -> list[str]:
    """Each row is shown by its text, or else by its id, or else by its place in the file."""
    texts = findings.dataset.ids if findings.texts is None else findings.texts
    if texts is None:
        return [_caption(findings.dataset.place_of(row)) for row in rows]
    return [_caption(str(text)) for text in texts[rows]]


def _caption(text: str) -> str:
    return text if len(text) <= _CAPTION_LENGTH else f"{text[:_CAPTION_LENGTH]}…"


def _further_words(findings: Findings, rows: np.ndarray) -> list[str] | None:
    if findings.texts is None:
        return None
    return [_words_past_caption(str(text)) for text in findings.texts[rows]]


def _words_past_caption(text: str) -> str:
    """Return the distinct words that the caption cuts off, so that a search finds them."""
    if len(text) <= _CAPTION_LENGTH:
        return ""
    rest = text[_CAPTION_LENGTH - _LONGEST_WORD : _SEARCHED_LENGTH]
    words = re.findall(r"[\w'’]+", rest.lower())
    return " ".join(dict.fromkeys(words))


def _sheet(findings: Findings, rows: np.ndarray) -> dict[str, Any]:
    pictures = thumbnails(findings, rows)
    small = pictures[0].mode == "L" and max(pictures[0].size) <= 28  # JPEG would blur these
    sheet = data_uri(sheet_of(pictures, _ACROSS), "PNG" if small else "JPEG")
    return {"uri": sheet, "size": pictures[0].size, "across": _ACROSS}


def _scene(labels: np.ndarray) -> str:
    step = max(labels.shape) // _SCENE_SIDE + 1
    return data_uri(Image.fromarray(painted(labels[::step, ::step])), "PNG")
