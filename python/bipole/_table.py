"""Tables of trials, of tuning curves and of recordings."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._notebook import html_svg, html_table, html_text


class Table(np.ndarray):
    """A structured array that shows its curves and first rows in a notebook. Its columns are plain arrays."""

    _SHOWN_ROWS = 8
    # Only the whole table has them.
    _plots: tuple[str, ...] = ()

    def __getitem__(self, index: Any) -> Any:
        part: Any = super().__getitem__(index)
        return part.view(np.ndarray) if isinstance(part, Table) and part.dtype.names is None else part

    def __reduce_ex__(self, protocol: Any) -> Any:
        """Stored tables open without bipole."""
        return self.view(np.ndarray).__reduce_ex__(protocol)

    def __repr__(self) -> str:
        return repr(self.view(np.ndarray))

    def _repr_html_(self) -> str | None:
        if self.dtype.names is None or self.ndim != 1:
            return None
        plots = "".join(html_svg(plot, "The table's curves") for plot in self._plots)
        rows = self[: self._SHOWN_ROWS].tolist()
        return plots + html_table(self.dtype.names, rows) + html_text(f"{len(rows)} of {len(self)} rows are shown.")


def table_of(columns: Mapping[str, NDArray[Any]], plots: tuple[str, ...] = ()) -> NDArray[np.void]:
    kinds = [(name, column.dtype, column.shape[1:]) for name, column in columns.items()]
    table = np.empty(len(next(iter(columns.values()))), kinds).view(Table)
    for name, column in columns.items():
        table[name] = column
    table._plots = plots
    return table
