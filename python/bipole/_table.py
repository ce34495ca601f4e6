"""The table of trials."""

from typing import Any

import numpy as np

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
        plots = "".join(html_svg(plot, "The trials' results over the level") for plot in self._plots)
        rows = self[: self._SHOWN_ROWS].tolist()
        return plots + html_table(self.dtype.names, rows) + html_text(f"{len(rows)} of {len(self)} trials are shown.")
