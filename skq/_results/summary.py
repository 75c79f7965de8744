"""How a result prints: a small table, as text and as HTML."""

import html
import inspect
import math
from abc import ABC, abstractmethod
from typing import NamedTuple, TypeVar

import numpy as np

from skq._typing import Ints

_MOST_ROWS = 15
_LAST_ROWS = 5
_WIDEST_LABEL = 40
_PLAIN_PLACES = range(-7, 9)  # powers of ten that read well without an exponent

Class = TypeVar("Class", bound=type)


class PrintedTable(NamedTuple):
    title: str
    columns: dict[str, list[str]]
    words: tuple[str, ...]  # the columns that are set flush left
    footer: str = ""


class Summarised(ABC):
    @abstractmethod
    def _table(self) -> PrintedTable: ...

    def __repr__(self) -> str:
        title, columns, words, footer = self._table()
        padded = []
        for name, cells in columns.items():
            width = max(map(len, [name, *cells]))
            pad = str.ljust if name in words else str.rjust
            padded.append([pad(cell, width) for cell in [name, *cells]])
        lines = ["  ".join(row).rstrip() for row in zip(*padded, strict=True)]
        return "\n".join([title, *lines, footer]).rstrip()

    def _repr_html_(self) -> str:
        title, columns, words, footer = self._table()
        sides = ["left" if name in words else "right" for name in columns]

        def row(tag: str, cells: tuple[str, ...]) -> str:
            inner = (
                f'<{tag} style="text-align: {side}; padding: 0.2em 0.6em; white-space: nowrap">'
                f"{html.escape(cell)}</{tag}>"
                for cell, side in zip(cells, sides, strict=True)
            )
            return f"<tr>{''.join(inner)}</tr>"

        body = "".join(row("td", cells) for cells in zip(*columns.values(), strict=True))
        parts = [
            # The classes keep a notebook from reading a label with dollar signs as a formula.
            '<div class="tex2jax_ignore mathjax_ignore">',
            f"<p><b>{html.escape(title)}</b></p>",
            f"<table><thead>{row('th', tuple(columns))}</thead><tbody>{body}</tbody></table>",
        ]
        if footer:
            parts.append(f"<p>{html.escape(footer)}</p>")
        return "".join([*parts, "</div>"])


def public_signature(result: Class) -> Class:
    """Keep a dataclass's private fields out of `help` and the manual."""
    signature = inspect.signature(result)
    public = [each for name, each in signature.parameters.items() if not name.startswith("_")]
    result.__signature__ = signature.replace(parameters=public)  # type: ignore[attr-defined]
    return result


def shown_rows(count: int) -> Ints:
    """Which rows to print: the first and the last of many, with -1 for the gap between them."""
    if count <= _MOST_ROWS:
        return np.arange(count)
    first = np.arange(_MOST_ROWS - _LAST_ROWS - 1)
    return np.concatenate([first, [-1], np.arange(count - _LAST_ROWS, count)])


def label(value: object) -> str:
    text = "".join(char if char.isprintable() else repr(char)[1:-1] for char in str(value))
    return text if len(text) <= _WIDEST_LABEL else text[: _WIDEST_LABEL - 3] + "..."


def to_precision(value: float, error: float) -> str:
    """Print a value to the first digit of its error, or to the second if the first is 1 or 2.

    A value that is smaller than that digit keeps two of its own, unless decimals such as 0.00 show
    how coarse the rounding is.
    """
    if not (math.isfinite(value) and 0 < error < math.inf):
        return f"{value + 0.0:.4g}"
    place = math.floor(math.log10(error / 3))
    has_decimals = place < 0 and place in _PLAIN_PLACES
    if 0 < abs(value) < 10.0**place and not has_decimals:
        place = math.floor(math.log10(abs(value))) - 1
    value = round(float(value), -place) + 0.0  # no minus sign on 0
    size = math.floor(math.log10(abs(value) or error))
    if place in _PLAIN_PLACES and size in _PLAIN_PLACES:
        return f"{value:.{max(-place, 0)}f}"
    return f"{value:.{min(max(size - place, 0), 16)}e}" if value else "0"


def p_value(p: float) -> str:
    if math.isnan(p):
        return ""
    return "< 1e-9" if p < 1e-9 else f"{p:.2g}"


def problems_cell(problems: tuple[str, ...], n_missing: int = 0) -> str:
    """Print the problems. A propagated NaN is not warned of, but must not print as "none"."""
    if n_missing:
        return f"{n_missing:,} missing (NaN): pass nan_policy='omit'"
    return ", ".join(problems) or "none"


def with_error(value: float, error: float) -> str:
    """Print a value, plus or minus its error if it has one."""
    if error > 0:
        return f"{to_precision(value, error)} ± {to_precision(error, error)}"
    return to_precision(value, error)


def with_interval(value: float, low: float, high: float) -> str:
    """Print a value, and in brackets its 95% interval if it has one."""
    if not low < high:
        return to_precision(value, 0)
    nearer = min(value - low, high - value) if math.isfinite(value) else math.inf
    error = nearer / 2 if 0 < nearer < math.inf else abs(low) / 10
    ends = f"{to_precision(low, error)} to {to_precision(high, error)}"
    return f"{to_precision(value, error)} ({ends})"
