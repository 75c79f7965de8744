"""Start a history, or open a stored one of any release."""

from typing import Any

import numpy as np

from skq._input.keys import Times
from skq._input.spans import Window
from skq._rolling import jumps
from skq._rolling.history import VERSION, History, key_of
from skq._rolling.marks import ROWS_OF_A_MARK
from skq._rolling.panel import Panel, bounds_of
from skq._rolling.records import N_MARKS
from skq._rolling.schedule import Schedule
from skq._rolling.timed import TimedHistory, has_ties
from skq._rolling.untimed import UntimedHistory


def start_history(panel: Panel, schedule: Schedule) -> History:
    return _empty(None if panel.times is None else panel.times.kind, key_of(schedule))


def open_history(state: dict[str, Any]) -> History:
    if "version" not in state:
        state = _from_version_1(state)
    if state["version"] == 2:
        state = _from_version_2(state)
    if state["version"] != VERSION:
        raise ValueError("This history was stored by a later release of skq. Upgrade skq.")
    history = _empty(state["time_kind"], state["made_for"])
    history.restore(state)
    return history


def _empty(time_kind: str | None, made_for: tuple[Any, ...]) -> History:
    return (UntimedHistory if time_kind is None else TimedHistory)(time_kind, made_for)


def _from_version_2(old: dict[str, Any]) -> dict[str, Any]:
    """Release 0.3.0 had one group of series, and neither marks nor holes."""
    if not old["ids"]:
        return old | {"version": 3, "groups": []}
    group = dict(old)
    if old["time_kind"] is not None:
        # With marks at the first stored row, none is dropped until new batches allow it.
        first_times = old["times"][bounds_of(old["sizes"])[:-1]]
        group["marks"] = np.repeat(first_times[:, None], N_MARKS, axis=1)
        group["n_in_mark"] = np.full_like(old["skipped"], ROWS_OF_A_MARK)
        group["n_unkept"] = np.zeros_like(old["skipped"])
        group["usual_skipped"] = old["longest_skipped"]
        group["hole_start"] = old["horizon"]
        group["hole_end"] = old["horizon"]
    return old | {"version": 3, "groups": [group]}


def _from_version_1(old: dict[str, Any]) -> dict[str, Any]:
    """Release 0.2.0 kept what later rows need, and of the rows before only their number."""
    state: dict[str, Any] = old | {"version": 2, "tied": False}
    state["skipped"] = old["seen"] - old["sizes"]
    if old["time_kind"] is None:
        return state
    kept = old["sizes"] > 0  # the next row of any other series starts its window and its step
    ids = [label for label, own in zip(old["ids"], kept, strict=True) if own]
    sizes = old["sizes"][kept]
    skipped = state["skipped"][kept]
    times = old["times"]
    panel = Panel(
        old["values"], None, ids, bounds_of(sizes), Times(times, old["time_kind"]), skipped
    )
    windows, lag, step = old["made_for"]
    schedule = Schedule(
        tuple(Window("", length, is_span, 1) for length, is_span in windows), lag, step
    )

    horizon = times[panel.bounds[:-1]]
    tied = has_ties(panel)
    if not tied:  # otherwise skipped rows may share the first stored time
        horizon = (
            np.nextafter(horizon, -np.inf) if times.dtype.kind == "f" else _tick_before(horizon)
        )
    if (before_spans := schedule.before_later_spans(panel)) is not None:
        horizon = np.minimum(horizon, before_spans)
    longest = jumps.longest_within(jumps.all_steps(panel), panel.bounds[:-1], panel.bounds[1:])
    state |= {"ids": ids, "sizes": sizes, "skipped": skipped, "tied": tied, "resume": 0 * sizes}
    state |= {"origin": horizon, "n_at_origin": 0 * sizes, "horizon": horizon}
    return state | {"longest_skipped": longest, "longest": longest}


def _tick_before(times: np.ndarray) -> np.ndarray:
    lowest = np.iinfo(times.dtype if times.dtype.kind in "iu" else np.int64).min
    return (np.maximum(times.astype(np.int64), lowest + 1) - 1).astype(times.dtype)
