"""What every result with a row for each series offers: its problems, and its table."""

from abc import abstractmethod
from collections import Counter
from typing import Any

import numpy as np

from skq._results.summary import PrintedTable, Summarised, label, problems_cell, shown_rows
from skq._typing import Problems, Values
from skq._warnings import names_of, problems_by_series


class PerSeries(Summarised):
    _flags: Values
    _labels: dict[str, np.ndarray]
    _n_missing: Values = 0

    @property
    def problems(self) -> Problems:
        """What the call warned of: a tuple of short names, or for several series an array of them.

        The page on limits lists the names. An empty tuple means that nothing was found.
        """
        problems = problems_by_series(self._flat(self._flags))
        return problems.reshape(self._shape())[()]

    @abstractmethod
    def _shape(self) -> tuple[int, ...]:
        """The shape of each field: () for one series."""

    @abstractmethod
    def _title(self) -> str: ...

    @abstractmethod
    def _printed(self) -> dict[str, Values]:
        """The numbers that `_cells` needs."""

    @abstractmethod
    def _cells(self, row: dict[str, Any]) -> dict[str, str]:
        """What prints between the labels and the problems, from one series' part of `_printed`."""

    def _flat(self, values: Values) -> np.ndarray:
        return np.broadcast_to(values, self._shape()).flatten()

    def _columns(self, first: dict[str, Values], last: dict[str, Values]) -> dict[str, np.ndarray]:
        """The table of `as_dict`: the labels, the ``first`` fields, the problems, and the rest."""
        problems = [",".join(names_of(each)) for each in self._flat(self._flags).tolist()]
        columns = {name: labels.copy() for name, labels in self._labels.items()}
        columns |= {name: self._flat(values) for name, values in first.items()}
        columns["problems"] = np.array(problems)
        return columns | {name: self._flat(values) for name, values in last.items()}

    def _table(self) -> PrintedTable:
        flags = self._flat(self._flags)
        n_missing = self._flat(self._n_missing)
        numbers = {name: self._flat(values) for name, values in self._printed().items()}
        labels = self._labels
        if self._shape() and not labels:
            labels = {"series": np.arange(flags.size)}

        rows = []
        for index in shown_rows(flags.size).tolist():
            cells = {name: label(values[index]) for name, values in labels.items()}
            cells |= self._cells({name: values[index] for name, values in numbers.items()})
            cells["problems"] = problems_cell(names_of(int(flags[index])), n_missing[index])
            rows.append(cells if index >= 0 else dict.fromkeys(cells, "..."))
        return PrintedTable(
            title=self._title(),
            columns={name: [row[name] for row in rows] for name in rows[0]},
            words=(*labels, "problems"),
            footer=_all_problems(flags, n_missing) if len(rows) < flags.size else "",
        )


def _all_problems(flags: np.ndarray, n_missing: np.ndarray) -> str:
    """Count the problems of all series, so that none hides among the rows that are left out."""
    found = Counter(name for each in flags.tolist() for name in names_of(each))
    if n_missing.any():
        found["missing values (pass nan_policy='omit')"] = int(np.count_nonzero(n_missing))
    listed = ", ".join(f"{name} in {times:,}" for name, times in found.most_common())
    return f"{flags.size:,} series; problems: {listed or 'none'}. as_dict() has them all."
