"""A table as LaTeX that needs no package, and that compiles alone or through ``\\input``."""

from __future__ import annotations

import string
import unicodedata
from collections.abc import Iterable

from kronfw._cli.tables.table import Entry, Table

# LaTeX sets \@nodocument to \relax at \begin{document}.
_TEMPLATE = r"""% Compile this file alone, or \input it. With graphicx, a wide table shrinks to fit.
\expandafter\ifx\csname @nodocument\endcsname\relax
  \def\kronfwend{}
\else
  \documentclass{article}\usepackage{graphicx}\begin{document}\def\kronfwend{\end{document}}
\fi
\begin{table}
\centering
\caption{NOTES}
\smallskip
\sbox0{\begin{tabular}{COLUMNS}
ROWS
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
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))


def as_latex(table: Table) -> str:
    width = len(table.header)
    lines = [r"\hline", _row(map(Entry, table.header))]
    for title, section in table.sections.items():
        lines.append(r"\hline")
        if title:
            lines.append(rf"\multicolumn{{{width}}}{{l}}{{\emph{{{_escaped(title)}}}}} \\")
        lines += map(_row, section)
    text = _TEMPLATE.replace("COLUMNS", "l" * table.n_labels + "r" * (width - table.n_labels))
    before, _, after = text.partition("ROWS")
    before = before.replace("NOTES", _escaped(" ".join(table.notes)))
    return "\n".join([before.rstrip(), *lines, r"\hline", after.lstrip()])


def _row(entries: Iterable[Entry]) -> str:
    cells = (rf"\textbf{{{_escaped(e.text)}}}" if e.bold else _escaped(e.text) for e in entries)
    return " & ".join(cells) + r" \\"


def _escaped(text: str) -> str:
    text = unicodedata.normalize("NFC", " ".join(text.split()))
    parts = []
    for character, following in zip(text, f"{text[1:]} ", strict=False):
        joins = character == following and character in "-'"  # as -- makes a dash
        parts.append(_character(character) + r"\kern0pt{}" * joins)
    return "".join(parts)


def _character(character: str) -> str:
    if character in _SYMBOLS:
        return _SYMBOLS[character]
    if (character.isascii() and character.isprintable()) or character in _LETTERS:
        return character
    parts = unicodedata.normalize("NFD", character)
    if parts[0] in string.ascii_letters and parts[1:] in _ACCENTS:
        return f"\\{_ACCENTS[parts[1:]]}{{{parts[0]}}}"
    code = f"{{[}}U+{ord(character):04X}{{]}}"
    if not character.isprintable():
        return code
    # pdfLaTeX stops at a character that it has no font for. XeLaTeX and LuaLaTeX do not.
    return rf"\ifdefined\Umathcode {character}\else{code}\fi{{}}"
