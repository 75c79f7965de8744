"""What every result with a fitted q-Gaussian offers."""

from abc import abstractmethod
from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from skq._distribution import tails
from skq._distribution.density import z_from_q
from skq._floating import quietly
from skq._input.options import check_between, check_number
from skq._qgaussian.distribution import freeze_unchecked
from skq._results.summary import Summarised, Table, label, problems_cell, shown_rows, warranted
from skq._typing import Problems, Values
from skq._warnings import Flag, names_of


class FittedLaw(Summarised):
    q: Values
    stderr: Values
    loc: Values
    scale: Values
    _flags: Values
    _labels: dict[str, np.ndarray]
    _skew: Values = 0
    _n_missing: Values = 0

    @property
    def problems(self) -> Problems:
        """What the call warned of: a tuple of short names, or for several series an array of them.

        The page on limits lists the names. An empty tuple means that nothing was found.
        """
        flags = np.broadcast_to(self._flags, np.shape(self.q))
        names = {each: names_of(each) for each in np.unique(flags).tolist()}
        problems = np.fromiter(map(names.get, flags.ravel().tolist()), object, flags.size)
        return problems.reshape(flags.shape)[()]

    @property
    @quietly
    def tail_index(self) -> Values:
        """The power of the tail, (3 - q) / (q - 1): Student's degrees of freedom; inf if q <= 1."""
        return 1 / np.abs(np.maximum(z_from_q(self.q), 0))

    @property
    @quietly
    def beta(self) -> Values:
        """The physicists' inverse temperature, 1 / ((3 - q) scale**2)."""
        return 1 / ((3 - self.q) * np.square(self.scale))

    @property
    def distribution(self) -> Any:
        """The fit as a frozen :data:`qgaussian`. It gives NaN for a series that has no fit."""
        return freeze_unchecked(self.q, self.loc, np.where(self.scale > 0, self.scale, np.nan)[()])

    @quietly
    def expected_shortfall(self, p: ArrayLike) -> Values:
        """Give the mean of the fitted law below its p-quantile.

        Parameters
        ----------
        p : array_like
            Between 0 and 1, such as 0.025. It is broadcast against the series.

        Returns
        -------
        float or ndarray
            In the units of the data, so a loss is negative. From q = 2 it is minus infinity.
        """
        below = tails.mean_below(check_between(p, "p", 0, 1), z_from_q(np.asarray(self.q)))
        return (self.loc + self.scale * below)[()]

    def confidence_interval(self, confidence_level: float = 0.95) -> tuple[Values, Values]:
        """Give an interval for q.

        The estimate of q is skewed, so the interval is built on a scale where it is close to
        normal, and mapped back: atanh(m) for the medcouple, log(3 - q) for the other methods.
        Under serial dependence the upper end reaches further, for the wild spells not yet seen.

        Parameters
        ----------
        confidence_level : float, default=0.95
            Between 0 and 1.

        Returns
        -------
        low, high : float or ndarray
            The ends of the interval.
        """
        level = check_number(confidence_level, "confidence_level", 0, 1)
        sigmas = -special.ndtri((1 - level) / 2)
        above = sigmas + self._skew * (2 * sigmas**2 + 1) / 6  # Edgeworth's term for a t statistic
        return self._shifted(-sigmas * self.stderr)[()], self._shifted(above * self.stderr)[()]

    @abstractmethod
    def as_dict(self) -> dict[str, np.ndarray]: ...

    @abstractmethod
    def _title(self) -> str: ...

    @abstractmethod
    def _cells(self, row: dict[str, Any]) -> dict[str, str]:
        """What prints between the interval and the problems, from a row of `as_dict`."""

    def _table(self) -> Table:
        table = self.as_dict()
        count = np.size(self.q)
        rows = []
        labels = self._labels or ({"series": np.arange(count)} if np.ndim(self.q) else {})
        flags = np.broadcast_to(self._flags, np.shape(self.q)).ravel()
        n_missing = np.broadcast_to(self._n_missing, np.shape(self.q)).ravel()
        for index in shown_rows(count).tolist():
            row = {name: values[index] for name, values in table.items()}
            q, low, high = (
                warranted(row[name], row["stderr"]) for name in ("q", "q_low", "q_high")
            )
            interval = (
                f"{low} to {high}" if row["stderr"] > 0 else "fixed" * bool(row["stderr"] == 0)
            )
            cells = {name: label(values[index]) for name, values in labels.items()}
            cells |= {"q": q, "95% interval": interval, **self._cells(row)}
            cells["problems"] = problems_cell(names_of(int(flags[index])), n_missing[index])
            rows.append(cells if index >= 0 else dict.fromkeys(cells, "..."))
        footer = ""
        if len(rows) < count:  # no problem may hide among the rows left out
            found = Counter(name for own in np.ravel(self.problems) for name in own)
            if n_missing.any():
                found["missing values (pass nan_policy='omit')"] = int(np.count_nonzero(n_missing))
            listed = ", ".join(f"{name} in {times:,}" for name, times in found.most_common())
            footer = f"{count:,} series; problems: {listed or 'none'}. as_dict() has them all."
        columns = {name: [row[name] for row in rows] for name in rows[0]}
        return Table(self._title(), columns, (*labels, "problems"), footer)

    @quietly
    def _shifted(self, margin: Values) -> Values:
        return self.q - (3 - self.q) * np.expm1(-np.asarray(margin) / (3 - self.q))

    def _columns(self, *names: str) -> dict[str, np.ndarray]:
        """The labels, q with its error and interval, these fields, and the problems."""
        low, high = self.confidence_interval()
        columns = {"q": self.q, "stderr": self.stderr, "q_low": low, "q_high": high}
        columns |= {name: getattr(self, name) for name in names}
        flags = np.ravel(self._flags).astype(Flag).tolist()
        columns["problems"] = np.reshape(
            [",".join(names_of(each)) for each in flags], np.shape(self._flags)
        )
        shape = np.shape(self.q)
        return {name: labels.copy() for name, labels in self._labels.items()} | {
            name: np.broadcast_to(values, shape).flatten() for name, values in columns.items()
        }
