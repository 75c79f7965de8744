"""The history against a reference that simply keeps every row, through random events."""

import collections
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
SLIPS = 5000  # the days from here on are slips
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
            if appends and first in new.last_days(label):
                own[first], new.tied = stored[first] + own[first], True
            stored.update(own)
        return new

    def until(self, labels, last):
        days = {
            label: {day: rows for day, rows in own.items() if label not in labels or day <= last}
            for label, own in self.days.items()
        }
        days = {label: own for label, own in days.items() if own}
        return Everything(days, self.tied and bool(days))

    def shortened_in(self, later):
        return {
            label
            for label, own in self.days.items()
            if any(len(later.days[label][day]) < len(rows) for day, rows in own.items())
        }

    def real(self, label):
        return sorted(day for day in self.days.get(label, {}) if day < SLIPS)

    def last_days(self, label):
        """Those that a further tick can have."""
        return self.real(label)[-1:] + sorted(self.days.get(label, {}))[-1:]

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
        real = [own for day, own in self.rows(label) if day < SLIPS]
        return value not in real or value in self.window(label, real[-1], window, 0, 1)


def as_frame(batch, epoch, unit="s"):
    table = pd.DataFrame(batch, columns=["id", "time", "x"])
    times = ((table["time"].to_numpy() + epoch) * DAY).astype("M8[s]")
    return table.assign(time=times.astype(f"M8[{unit}]"))


KINDS = ["next"] * 4 + ["late", "again", "correct", "all", "old", "tick", "slip", "slip"]
KINDS += ["backfill", "fill", "duplicate", "single"]
events = st.lists(
    st.tuples(st.sampled_from("aab"), st.sampled_from(KINDS), st.integers(1, 25)),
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
            result = method(as_frame(batch, self.epoch, self.rng.choice(["s", "us", "ns"])))
        assert len(caught) <= 1
        return result, bool(caught)

    def days_of(self, label, kind, count):
        stored = self.all.days.get(label, {})
        real = self.all.real(label)
        last = max(real, default=0)
        if kind == "next" or not real:
            return last + self.rng.integers(1, 4, count).cumsum()
        if kind == "late":  # within the last window, where it cannot be taken as sent again
            reach = max(w if isinstance(w, int) else int(w[:-1]) for w in self.rolling.window)
            recent = [day for day, value in self.all.rows(label) if day <= last][-3:]
            days = range(max(recent[0], last - reach + 1), last)
            return [day for day in days if day not in stored][:count]
        if kind == "slip":  # the history outlasts 7 batches of them in a row
            first = max(SLIPS, max(stored) + 1)
            return range(first, first + count) if self.n_slipped[label] < 7 else []
        if kind in ("backfill", "fill") and self.rolling.step > 1:
            return []  # by design, they would not shift the steps
        if kind == "backfill":
            return range(real[0] - 2 * count, real[0] - count)
        if kind == "fill":  # the next chunk of a backfill
            hole = [day for day, later in itertools.pairwise(real) if later - day > 3][:1]
            return [day + k for day in hole for k in range(1, 4)]
        start = self.rng.integers(1, len(real) + 1)
        return {
            "again": real[-count:],
            "correct": real[-3:][:count],
            "all": real,
            "old": real[start : start + count],
            "tick": [last],
            "duplicate": real[-3:],
            "single": real[-3:],
        }[kind]

    def batch(self, events):
        """Whole days, shuffled. No value comes twice, so each names its row."""
        days = {}
        for label, kind, count in events:
            stored = self.all.days.get(label, {})
            chosen = list(map(int, self.days_of(label, kind, count)))
            for day in chosen:
                size = max(len(stored.get(day, [])), self.rng.integers(1, 4) if self.ties else 1)
                days[label, day] = list(self.rng.random(size))
                if kind in ("again", "all", "old", "duplicate", "single") and day in stored:
                    days[label, day] = stored[day]
            if kind in ("duplicate", "single") and len(chosen) == 3 and chosen[0] in stored:
                rows = stored[chosen[1]]
                if len(stored[chosen[2]]) <= 3 and chosen[2] - chosen[1] <= 3:  # so it is stored
                    changed = [*rows, self.rng.random()] if kind == "duplicate" else rows[:1]
                    days[label, chosen[1]] = changed
        for label in sorted({label for label, _ in days}):
            first = min(day for own, day in days if own == label)
            if self.is_ambiguous(label, first):
                days = {key: rows for key, rows in days.items() if key[0] != label}
            elif first in self.all.last_days(label):  # rows that may be appended must be new ones
                days[label, first] = list(self.rng.random(len(days[label, first])))
        keys = list(days)
        return [(*keys[k], x) for k in self.rng.permutation(len(keys)) for x in days[keys[k]]]

    def is_ambiguous(self, label, first):
        """A batch that begins before a true pause, or before slips that are hard to tell."""
        real = self.all.real(label)
        if first not in real or first == max(self.all.days[label]):
            return False
        if first == real[-1]:
            return len(real) < 16 or label in self.shortened
        return real[real.index(first) + 1] - first > 3

    def note(self, batch):
        merged = self.all.merged(batch, self.rolling.same_time)
        for label in {label for label, _, _ in batch}:
            new_days = set(merged.days[label]) - set(self.all.days.get(label, {}))
            if new_days:
                self.n_slipped[label] = self.n_slipped[label] + 1 if max(new_days) >= SLIPS else 0
        self.shortened |= self.all.shortened_in(merged)
        self.all = merged

    @rule(size=st.integers(1, 90), lost_date=st.booleans())
    def fit(self, size, lost_date=False):
        self.all = Everything()
        self.n_slipped = collections.Counter()
        self.shortened = set()  # rows were taken out, so the last window may need dropped ones
        batch = self.batch([("a", "next", size)]) + [("a", -18_000, 2.0)] * lost_date
        self.call(self.rolling.fit, batch)
        self.note(batch)

    @rule(events=events)
    def transform_and_keep(self, events):
        if batch := self.transform(events):
            self.call(self.rolling.partial_fit, batch)
            self.note(batch)

    @rule(sizes=st.lists(st.integers(1, 25), min_size=2, max_size=7))
    def slips_and_then_a_right_row(self, sizes):
        for size in sizes:
            if batch := self.batch([("a", "slip", size)]):
                self.call(self.rolling.partial_fit, batch)
                self.note(batch)
        self.transform_and_keep([("a", "next", 1)])

    @rule(labels=st.sampled_from(["a", "b", "ab"]), n_days=st.sampled_from([None, 0, 0, 2, 30]))
    def forget(self, labels, n_days):
        """Whole series; or the slips, and so many days."""
        labels = [label for label in labels if label in self.all.days]
        for label in labels:
            real = self.all.real(label)
            if n_days is None or len(real) <= n_days or (n_days and self.rolling.step > 1):
                self.rolling.forget(label)
                self.all = self.all.until([label], -np.inf)
                continue
            last = real[-1 - n_days]
            self.rolling.forget([label], after=np.datetime64(last + self.epoch, "D"))
            self.all = self.all.until([label], last)
            if n_days:
                self.shortened.add(label)

    @rule(share=st.floats(0, 1), pause=st.integers(0, 40))
    def forget_and_go_on_later(self, share, pause):
        """The cut may lie among the rows that were dropped, and the next row far beyond it."""
        if self.rolling.step > 1 or not (real := self.all.real("a")):
            return
        last = real[int(share * (len(real) - 1))]
        self.rolling.forget("a", after=np.datetime64(last + self.epoch, "D"))
        self.all = self.all.until(["a"], last)
        self.shortened.add("a")
        batch = [("a", real[-1] + 1 + pause, self.rng.random())]
        self.call(self.rolling.partial_fit, batch)
        self.note(batch)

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
        shortened = self.shortened | self.all.shortened_in(merged)
        found = found.reshape(len(batch), len(rolling.window), -1)
        for (row, (label, _, value)), (k, window) in itertools.product(
            enumerate(batch), enumerate(rolling.window)
        ):
            values = merged.window(label, value, window, rolling.lag, rolling.step)
            expected = (
                np.percentile(values, [0, 37, 100]) if len(values) >= 2 else np.full(3, np.nan)
            )
            is_due = merged.is_recent(label, value, window) and label not in shortened
            if is_due or not (warned and np.isnan(found[row, k]).all()):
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
TestAgainstKeepingEveryRow.settings = settings(max_examples=40, stateful_step_count=20)
TestAgainstKeepingEveryRow.pytestmark = [pytest.mark.slow]
