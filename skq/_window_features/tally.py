"""The problems of many windows, gathered for one warning."""

from collections.abc import Callable, Mapping

import numpy as np

from skq._warnings import Flag, Flags, Problem, explain, list_names
from skq._window_features.views import View


class Tally:
    """The problems of each window. Threads may share it, as long as each writes its own flags."""

    def __init__(self, shape: int | tuple[int, ...]) -> None:
        self.flags = np.zeros(shape, dtype=Flag)  # of each window, in any of its views
        self._by_view: set[tuple[View, int]] = set()

    def note(self, view: View, flags: Flags) -> Flags:
        self._by_view.add((view, int(np.bitwise_or.reduce(flags))))
        return flags

    def is_everywhere(self, problems: int) -> bool:
        in_each_view = all(found & problems for _, found in self._by_view)
        return in_each_view and bool(np.all(self.flags & Flag(problems)))

    def describe(
        self, names_of: Callable[[Flags], str], n_windows: int, wording: Mapping[Problem, str]
    ) -> list[str]:
        """``names_of`` says which windows are meant, given a flag or 0 for each."""
        flags = self.flags.ravel()

        def extent(problem: Problem) -> str:
            count = np.count_nonzero(flags & Flag(problem))
            text = (
                f" This affects {count:,} of {n_windows:,} windows ({100 * count / n_windows:.3g}%)"
            )
            if any(view.order for view, _ in self._by_view):
                views = sorted({view for view, found in self._by_view if found & problem})
                text += f", in {list_names(np.ones(len(views)), lambda k: views[k].name)}"
            return text + "."

        present = int(np.bitwise_or.reduce(flags))
        return [
            f"{names_of(flags & Flag(problem))}: {explain(problem, wording)}{extent(problem)}"
            for problem in Problem
            if present & problem
        ]
