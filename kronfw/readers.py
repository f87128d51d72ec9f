"""For the authors of readers that need more than a path.

A reader gets each of these that it has a parameter for: the ``read.*`` keys, such as ``encoding``,
and ``labels``, ``image_shape``, ``chunked``, ``takes`` (as in `Features`), ``verbatim`` (leave a
table's cells as they are written, to be copied out) and ``as_written`` (the columns whose cells are
names, so that 1.10 must not become 1.1). It raises `InputError` for a fault in the file,
and kronfw adds the file's name. Two attributes of a reader are optional:

- ``recognises(path)`` says whether a file is its own by the content. The name is then ignored.
- ``makes_chunks = True`` says that, given ``chunked=True``, it leaves the points for Dask.

The ``check_`` functions refuse a file from its header, before anything is allocated. ``MAX_SIDE``,
``MAX_COLUMNS`` and ``MAX_VALUES`` are the limits on a side, on a table's width, and on a file.

A reader of tables can use `find_column`, `role_of`, `is_polars_enum`, `is_blank` and `to_number`,
as the built-in ones do, to understand a column or a cell just as kronfw will.
"""

from kronfw._base.frames import is_polars_enum
from kronfw._base.limits import (
    MAX_COLUMNS,
    MAX_SIDE,
    MAX_VALUES,
    check_array,
    check_limit,
    check_sides,
    check_unpacked,
)
from kronfw._base.roles import find_column, role_of
from kronfw._data.contents import Arrays, Cells, Points
from kronfw._data.numbers import is_blank, to_number

__all__ = [
    "MAX_COLUMNS",
    "MAX_SIDE",
    "MAX_VALUES",
    "Arrays",
    "Cells",
    "Points",
    "check_array",
    "check_limit",
    "check_sides",
    "check_unpacked",
    "find_column",
    "is_blank",
    "is_polars_enum",
    "role_of",
    "to_number",
]
