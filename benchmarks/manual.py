"""Puts a suite's tables into the manual, so that no figure there is typed by hand."""

import re
import shutil
from pathlib import Path

ROOT = Path(__file__).parents[1]
_PICTURE = re.compile(r"(?<=\]\()[\w-]+\.png(?=\))")


def pages() -> list[Path]:
    return [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def place_of(name: str) -> re.Pattern[str]:
    """A page marks where a suite's text goes. Markdown shows neither mark."""
    return re.compile(rf"(<!-- benchmarks {name} -->\n)(.*?)(<!-- end -->)", re.DOTALL)


def write(name: str, text: str, results: Path) -> None:
    """Replace any marked text. Its pictures, which are in ``results``, go to docs/images."""
    marked = [page for page in pages() if place_of(name).search(page.read_text(encoding="utf-8"))]
    for picture in _PICTURE.findall(text):
        shutil.copyfile(results / picture, ROOT / "docs" / "images" / picture)
    text = _PICTURE.sub(r"images/\g<0>", text.strip())
    for page in marked:
        before = page.read_text(encoding="utf-8")
        after = place_of(name).sub(lambda found: f"{found[1]}\n{text}\n\n{found[3]}", before)
        page.write_text(after, encoding="utf-8")


def cell(name: str, row: str, column: str, below: int = 0) -> str:
    """Return a cell of a suite's tables in the manual, by how its row and its column begin.

    With ``below``, it is so many rows further down.
    """
    text = "".join(page.read_text(encoding="utf-8") for page in pages())
    found = place_of(name).search(text)
    for table in re.findall(r"(?:^\|.*\n)+", found[2] if found else "", re.MULTILINE):
        header, _, *lines = (line.strip("| ").split(" | ") for line in table.splitlines())
        places = [j for j, heading in enumerate(header) if heading.startswith(column)]
        for number, cells in enumerate(lines):
            if places and " | ".join(cells).replace("*", "").startswith(row):
                return lines[number + below][places[0]]
    raise SystemExit(f"The manual's {name} has no row {row!r} and column {column!r}. Run it first.")
