"""Recognises a table of genes by cells, whose samples are its columns."""

from __future__ import annotations

import re

from kronfw._base.roles import snake_case
from kronfw._data.tables.column_roles import ColumnRoles
from kronfw._data.tables.columns import Columns

_MIN_CELLS = 30  # beside fewer columns, the genes themselves are more likely the samples
_HEADING = re.compile(r"(genes?|symbol|ensembl)(_|$)")
_ENSEMBL_ID = re.compile(r"ens[a-z]*g\d{6,}(\.\d+)?")
_HOUSEKEEPING_GENES = {"actb", "gapdh", "malat1", "b2m"}  # nearly every list of genes has some


def rows_are_genes(table: Columns, roles: ColumnRoles) -> bool:
    if not roles.ids or roles.label is not None or len(roles.features) < _MIN_CELLS:
        return False
    j = roles.ids[0]
    if _HEADING.match(snake_case(table.names[j])):
        return True
    names = {name.lower() for name in table.text(j)}
    n_ensembl = sum(_ENSEMBL_ID.fullmatch(name) is not None for name in names)
    return 2 * n_ensembl > len(names) or len(names & _HOUSEKEEPING_GENES) > 1
