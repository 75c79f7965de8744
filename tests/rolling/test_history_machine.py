"""The history against a reference that simply keeps every row, through random events."""

import itertools
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule
from numpy.testing import assert_array_equal

from skq import RollingMedcoupleTransformer

DAY = 86_400
FEATURES = ["p0", "p37", "p100"]  # a row too many or too few shows


class Everything:
    """For each id and day, the latest version of its rows."""

    def __init__(self, days=(), tied=False):
        self.days, self.tied = {label: dict(own) for label, own in dict(days).items()}, tied

    def merged(self, batch, same_time):
        """With a batch of (id, day, value)."""
        groups = {}
        for label, day, value in batch:
            groups.setdefault(label, {}).setdefault(day, []).append(value)
        tied = self.tied or any(len(rows) > 1 for own in groups.values() for rows in own.values())
        new = Everything(self.days, tied)
        for label, own in groups.items():
            stored, first = new.days.setdefault(label, {}), min(own)
            appends = same_time == "append" or (same_time == "auto" and tied)
            if appends and stored and first == max(stored):
                own[first], new.tied = stored[first] + own[first], True
            stored.update(own)
        return new

    def rows(self, label):
        return [(day, value) for day, own in sorted(self.days[label].items()) for value in own]

    def window(self, label, value, window, lag, step):
        rows = self.rows(label)
        place = [own for _, own in rows].index(value)
        rows = rows[: max(place // step * step + 1 - lag, 0)]
        if isinstance(window, int):
            return [own for _, own in rows[-window:]]
        return [own for day, own in rows if day > rows[-1][0] - int(window[:-1])]

    def is_recent(self, label, value, window):
        rows = self.rows(label)
        return value in self.window(label, rows[-1][1], window, 0, 1)


def as_frame(batch, epoch):
    table = pd.DataFrame(batch, columns=["id", "time", "x"])
    return table.assign(time=((table["time"].to_numpy() + epoch) * DAY).astype("M8[s]"))


events = st.lists(
    st.tuples(
        st.sampled_from("aab"),
        st.sampled_from(["next"] * 4 + ["late", "again", "correct", "all", "old", "tick", "slip"]),
        st.integers(1, 25),
    ),
    min_size=1,
    max_size=3,
)


class Machine(RuleBasedStateMachine):
    @initialize(
        windows=st.lists(st.sampled_from([3, 8, "4D", "11D"]), min_size=1, max_size=2, unique=True),
        lag=st.integers(0, 3),
        step=st.integers(1, 4),
        same_time=st.sampled_from(["auto", "auto", "replace", "append"]),
        ties=st.booleans(),
        size=st.integers(1, 90),
        epoch=st.sampled_from([0, -40, -10_000, 10_000]),
        seed=st.integers(0, 99),
    )
    def start(self, windows, lag, step, same_time, ties, size, epoch, seed):
        self.rng, self.ties, self.epoch = np.random.default_rng(seed), ties, epoch
        self.rolling = RollingMedcoupleTransformer(
            windows,
            min_periods=2,
            lag=lag,
            step=step,
            features=FEATURES,
            id_col="id",
            time_col="time",
            history=True,
            same_time=same_time,
        )
        self.fit(size)

    def call(self, method, batch):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            result = method(as_frame(batch, self.epoch))
        assert len(caught) <= 1
        return result, bool(caught)

    def batch(self, events):
        """Whole days, shuffled. No value comes twice, so each names its row."""
        days = {}
        for label, kind, count in events:
            stored = self.all.days.get(label, {})
            real = sorted(day for day in stored if day < 5000)  # the others are slips
            last = max(real, default=0)
            reach = max(w if isinstance(w, int) else int(w[:-1]) for w in self.rolling.window)
            if kind == "next" or not real:
                chosen = last + self.rng.integers(1, 4, count).cumsum()
            elif kind == "late":  # within the last window, where it cannot be taken as sent again
                recent = [day for day, value in self.all.rows(label) if day <= last][-3:]
                chosen = [
                    day
                    for day in range(max(recent[0], last - reach + 1), last)
                    if day not in stored
                ][:count]
            else:
                start = self.rng.integers(1, len(real) + 1)
                chosen = {
                    "again": real[-count:],
                    "correct": real[-3:][:count],
                    "all": real,
                    "old": real[start : start + count],
                    "tick": [last],
                    "slip": [5000 + count],
                }[kind]
            for day in map(int, chosen):
                is_resent = kind in ("again", "all", "old") and day in stored
                size = max(len(stored.get(day, [])), self.rng.integers(1, 4) if self.ties else 1)
                days[label, day] = stored[day] if is_resent else list(self.rng.random(size))
        for label in {label for label, _ in days}:  # rows that may be appended must be new ones
            first = min(day for own, day in days if own == label)
            if first == max(self.all.days.get(label, [None])):
                days[label, first] = list(self.rng.random(len(days[label, first])))
        keys = list(days)
        return [(*keys[k], x) for k in self.rng.permutation(len(keys)) for x in days[keys[k]]]

    @rule(size=st.integers(1, 90))
    def fit(self, size):
        self.all = Everything()
        batch = self.batch([("a", "next", size)])
        self.call(self.rolling.fit, batch)
        self.all = self.all.merged(batch, self.rolling.same_time)

    @rule(events=events)
    def transform_and_keep(self, events):
        if batch := self.transform(events):
            self.call(self.rolling.partial_fit, batch)
            self.all = self.all.merged(batch, self.rolling.same_time)

    @rule(events=events)
    def ask(self, events):
        self.transform(events)

    def transform(self, events):
        if not (batch := self.batch(events)):
            return batch
        rolling, before = self.rolling, pickle.dumps(self.rolling)
        found, warned = self.call(rolling.transform, batch)
        assert pickle.dumps(rolling) == before
        merged = self.all.merged(batch, rolling.same_time)
        found = found.reshape(len(batch), len(rolling.window), -1)
        for (row, (label, _, value)), (k, window) in itertools.product(
            enumerate(batch), enumerate(rolling.window)
        ):
            values = merged.window(label, value, window, rolling.lag, rolling.step)
            expected = (
                np.percentile(values, [0, 37, 100]) if len(values) >= 2 else np.full(3, np.nan)
            )
            if not (warned and np.isnan(found[row, k]).all()) or merged.is_recent(
                label, value, window
            ):
                assert_array_equal(found[row, k], expected)
        return batch

    @rule()
    def store_and_open(self):
        self.rolling = pickle.loads(pickle.dumps(self.rolling))

    @rule(events=events)
    def fail(self, events):
        before = pickle.dumps(self.rolling)
        with pytest.raises(ValueError, match="infinity"):
            self.rolling.partial_fit(as_frame([*self.batch(events), ("a", 0, np.inf)], self.epoch))
        assert pickle.dumps(self.rolling) == before


TestAgainstKeepingEveryRow = Machine.TestCase
TestAgainstKeepingEveryRow.settings = settings(max_examples=60, stateful_step_count=20)
