"""A table as LaTeX that needs no package, and that compiles alone or through ``\\input``.

General encoders such as pylatexenc write ``\\CYRP`` or ``\\mathbb``, which do need packages.
"""

from __future__ import annotations

import re
import string
import unicodedata
from collections.abc import Iterable

from kronfw._experiments.tables.table import Entry, Table

# LaTeX sets \@nodocument to \relax at \begin{document}.
_TEMPLATE = r"""% Compile this file alone, or \input it. With graphicx, a wide table shrinks to fit.
\expandafter\ifx\csname @nodocument\endcsname\relax
  \def\kronfwend{}
\else
  \documentclass{article}\usepackage{graphicx}\begin{document}\def\kronfwend{\end{document}}
\fi
\begin{table}
\centering
\caption{$notes}
\smallskip
\sbox0{\begin{tabular}{$columns}
$rows
\end{tabular}}
\ifdefined\resizebox\ifdim\wd0>\linewidth\sbox0{\resizebox{\linewidth}{!}{\usebox0}}\fi\fi
\usebox0
\end{table}
\kronfwend"""

_SYMBOLS = {character: f"\\{character}" for character in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": "{`}",  # no ligature with ! or ?
    "[": "{[}",  # at the start of a row, these would be arguments of \\
    "]": "{]}",
    "*": "{*}",
    "–": "--",
    "±": r"$\pm$",
    "×": r"$\times$",
    "λ": r"$\lambda$",
    "ℓ": r"$\ell$",
    "†": r"$^\dagger$",
    "‡": r"$^\ddagger$",
    "↓": r"$^\downarrow$",
}
_LETTERS = set("ßæÆœŒøØłŁ")  # with the accents below, what the default fonts have
_ACCENTS = {
    "\N{COMBINING GRAVE ACCENT}": "`",
    "\N{COMBINING ACUTE ACCENT}": "'",
    "\N{COMBINING CIRCUMFLEX ACCENT}": "^",
    "\N{COMBINING TILDE}": "~",
    "\N{COMBINING DIAERESIS}": '"',
    "\N{COMBINING RING ABOVE}": "r",
    "\N{COMBINING CARON}": "v",
    "\N{COMBINING CEDILLA}": "c",
}
# The first of two hyphens or apostrophes, which LaTeX would join, or what is not a safe character.
_SPECIAL = re.compile(r"([-'])(?=\1)|[^-'A-Za-z0-9 ]")


def as_latex(table: Table) -> str:
    width = len(table.header)
    lines = [r"\hline", _row(map(Entry, table.header))]
    for title, section in table.sections.items():
        lines.append(r"\hline")
        if title:
            lines.append(rf"\multicolumn{{{width}}}{{l}}{{\emph{{{_escaped(title)}}}}} \\")
        lines += map(_row, section)
    lines.append(r"\hline")
    alignments = "l" * table.n_labels + "r" * (width - table.n_labels)
    notes = _escaped(" ".join(table.notes))
    template = string.Template(_TEMPLATE)
    return template.substitute(notes=notes, columns=alignments, rows="\n".join(lines))


def _row(entries: Iterable[Entry]) -> str:
    return " & ".join(map(_cell, entries)) + r" \\"


def _cell(entry: Entry) -> str:
    text = _escaped(entry.text)
    return rf"\textbf{{{text}}}" if entry.bold else text


def _escaped(text: str) -> str:
    text = unicodedata.normalize("NFC", " ".join(text.split()))
    return _SPECIAL.sub(lambda found: _character(found[0]), text)


def _character(character: str) -> str:
    if character in "-'":
        return character + r"\kern0pt{}"
    if character in _SYMBOLS:
        return _SYMBOLS[character]
    if (character.isascii() and character.isprintable()) or character in _LETTERS:
        return character
    decomposed = unicodedata.normalize("NFD", character)
    letter = decomposed[0]
    accent = _ACCENTS.get(decomposed[1:])
    if letter in string.ascii_letters and accent:
        return f"\\{accent}{{{letter}}}"
    code = f"{{[}}U+{ord(character):04X}{{]}}"
    if not character.isprintable():
        return code
    # pdfLaTeX stops at a character that it has no font for. XeLaTeX and LuaLaTeX do not.
    return rf"\ifdefined\Umathcode {character}\else{code}\fi{{}}"
