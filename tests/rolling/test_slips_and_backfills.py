"""Where a history could guess: slips of the clock, and rows that it no longer has."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from counting_rows import ROWS, TICKS, oldest, quietly, remembering, slip
from numpy.testing import assert_array_equal

from skq import EstimateWarning

WINDOWS = pytest.mark.parametrize("window", [20, "20D"])
LOST_DATE = ROWS[:1].assign(t=pd.Timestamp("1970"))


@pytest.mark.slow
@WINDOWS
@pytest.mark.parametrize(("n_batches", "size"), [(2, 30), (7, 100), (42, 1)])
def test_batches_of_slips_in_a_row_cost_nothing(n_batches, size, window):
    fitted = remembering(window).fit(ROWS[:200])
    for first in range(0, n_batches * size, size):
        quietly(fitted.partial_fit, slip(ROWS[first : first + size]))
    assert oldest(fitted, ROWS[200:201]) == [181]
    assert oldest(fitted.partial_fit(ROWS[200:210]), ROWS[195:211])[[0, -1]].tolist() == [176, 191]


@pytest.mark.slow
@WINDOWS
@pytest.mark.parametrize("together", [False, True], ids=["in turn", "in one batch"])
def test_slips_among_right_rows_never_pile_up_to_a_loss(together, window):
    fitted = remembering(window).fit(ROWS[:200])
    for first in range(200, 300):
        row = ROWS[first : first + 1]
        assert oldest(fitted, row) == [first - 19]
        for batch in [pd.concat([row, slip(row)])] if together else [row, slip(row)]:
            quietly(fitted.partial_fit, batch)


@WINDOWS
def test_slips_at_the_end_of_fit(window):
    with pytest.warns(EstimateWarning, match="leaps ahead"):
        fitted = remembering(window).fit(pd.concat([ROWS[:200], slip(ROWS[:32])]))
    assert oldest(fitted, ROWS[180:201])[[0, -1]].tolist() == [161, 181]


@WINDOWS
@pytest.mark.parametrize("n_lost", [1, 5])
def test_rows_stamped_1970_hide_no_slip(n_lost, window):
    lost = ROWS[:n_lost].assign(t=pd.date_range("1970", periods=n_lost, freq="s"))
    fitted = remembering(window).fit(pd.concat([lost, ROWS[:200]]))
    with pytest.warns(EstimateWarning, match="leaps ahead.*forget"):
        fitted.partial_fit(slip(ROWS[200:260]))
    assert oldest(fitted, ROWS[200:201]) == [181]


def test_right_rows_after_too_many_slips_are_warned_of_and_forget_mends_it():
    fitted = remembering(20).fit(pd.concat([LOST_DATE, ROWS[:200]]))
    for first in range(0, 300, 30):
        quietly(fitted.partial_fit, slip(ROWS[first : first + 30]))
    for first in (200, 201):
        with pytest.warns(EstimateWarning, match="not kept.*forget"):
            fitted.partial_fit(ROWS[first : first + 1])
    fitted.forget(after=ROWS.t[199]).partial_fit(ROWS[200:210])
    with pytest.warns(EstimateWarning, match="no longer holds"):
        assert_array_equal(oldest(fitted, ROWS[210:221]), [np.nan] * 9 + [200, 201])


class TestATickAfterASlip:
    def slipped(self, window=20, n_batches=1):
        fitted = remembering(window).fit(TICKS[:201])
        for first in range(0, 10 * n_batches, 10):
            quietly(fitted.partial_fit, slip(TICKS[first : first + 10]))
        return fitted

    def test_it_follows_the_tick_before_it(self):
        assert oldest(self.slipped(), TICKS[201:202]) == [182]
        assert oldest(self.slipped().partial_fit(TICKS[201:202]), TICKS[202:203]) == [183]

    def test_also_before_the_window_has_filled(self):
        fitted = self.slipped(500).set_params(min_periods=2, features=["p50"])
        assert quietly(fitted.fit(TICKS[:201]).partial_fit, slip(TICKS[:1])) is fitted
        assert fitted.transform(TICKS[201:202]) == np.median(np.arange(202))

    def test_it_is_warned_of_once_the_series_seems_to_go_on_from_the_leap(self):
        with pytest.warns(EstimateWarning, match="further ticks.*same_time='replace'"):
            assert oldest(self.slipped(n_batches=2), TICKS[201:202]) == [182]

    def test_a_look_back_across_a_true_pause_is_no_tick(self):
        look_back = pd.concat([TICKS[200:201], slip(TICKS[:11])])
        assert oldest(self.slipped(), look_back)[-1] == 0
        assert oldest(self.slipped(), look_back)[0] == 181


class TestABackfill:
    def filled(self, *chunks, **options):
        fitted = remembering("60D", **options).fit(ROWS[600:])
        for chunk in chunks:
            with pytest.warns(EstimateWarning, match="not kept"):
                fitted.partial_fit(ROWS[chunk])
        return fitted

    def test_the_next_chunk_does_not_begin_the_series(self):
        with pytest.warns(EstimateWarning, match="no longer holds"):
            assert np.isnan(oldest(self.filled(slice(300)), ROWS[300:600])).all()

    @pytest.mark.parametrize("order", [1, -1], ids=["oldest first", "newest first"])
    def test_each_chunk_is_warned_of_once_and_then_counts(self, order):
        fitted = self.filled(*[slice(200), slice(200, 400), slice(400, 600)][::order])
        fitted = pickle.loads(pickle.dumps(fitted.partial_fit(ROWS)))
        assert_array_equal(oldest(fitted, ROWS)[59:], np.arange(941))
        assert_array_equal(oldest(fitted, ROWS[:300])[59:], np.arange(241))
        for rows in (np.r_[600:1000], np.r_[:200, 600:1000]):
            with pytest.warns(EstimateWarning, match="no longer holds"):
                assert np.isnan(oldest(fitted, ROWS.iloc[rows])[:200]).all()

    def test_it_is_kept_while_no_row_has_been_dropped(self):
        fitted = remembering("60D").fit(ROWS[600:650]).partial_fit(ROWS[300:600])
        assert oldest(fitted, ROWS[590:591]) == [531]

    def test_old_rows_that_are_sent_again_are_passed_over_quietly(self):
        before = pickle.dumps(fitted := self.filled())
        assert pickle.dumps(fitted.partial_fit(ROWS[600:700])) == before

    def test_by_design_it_does_not_shift_the_steps(self):
        expected = oldest(self.filled(step=7), ROWS[990:])
        assert_array_equal(oldest(self.filled(slice(599, 600), step=7), ROWS[990:]), expected)


def test_by_design_a_batch_from_the_first_row_on_is_taken_as_it_stands():
    working_days = ROWS[ROWS.t.dt.day_of_week < 5]
    batch = working_days[:100].drop(working_days.index[5])
    expected = remembering(20).fit_transform(batch)
    assert_array_equal(remembering(20).fit(working_days).transform(batch), expected)


@pytest.mark.parametrize("first", [94, 60, 0])
def test_a_duplicate_and_then_its_correction(first):
    fitted = remembering(20).fit(pd.concat([ROWS[:100], ROWS[95:96], ROWS[61:62]]))
    with pytest.warns(EstimateWarning, match="fewer rows at a stored time"):
        fitted.partial_fit(ROWS[first:100])
    assert oldest(fitted, ROWS[100:101]) == [81]


@pytest.mark.parametrize("rows", [slice(95, 96), slice(95, 100), slice(90, 96)])
def test_a_duplicate_at_the_edge_of_a_batch_stays_with_a_warning(rows):
    fitted = remembering(20).fit(pd.concat([ROWS[:100], ROWS[95:96]]))
    with pytest.warns(EstimateWarning, match="To remove a duplicate"):
        fitted.partial_fit(ROWS[rows])
    assert oldest(fitted, ROWS[100:101]) == [82]


@pytest.mark.parametrize("kind", ["dates", "numbers"])
def test_each_series_keeps_its_unit_through_a_pickle(kind):
    if kind == "dates":
        days = ROWS.t[:100].to_numpy().astype("M8[us]")
        far = np.array(["9999-01-01"], "M8[us]")
        other = days.astype("M8[ns]") + np.timedelta64(1, "ns")
    else:
        days = 2**60 + np.arange(100)
        far = np.array([2**61])
        other = np.arange(100) / 3
    a = pd.DataFrame({"id": "a", "t": np.append(days, far), "x": np.arange(101.0)})
    b = pd.DataFrame({"id": "b", "t": other, "x": np.arange(100.0)})
    fitted = quietly(remembering(20, id_col="id").fit, a.drop(99)).partial_fit(b[:99])
    fitted = pickle.loads(pickle.dumps(fitted))
    assert oldest(fitted, a[99:100]) == oldest(fitted, b[99:]) == [80]
    assert quietly(oldest, fitted, a[100:]) == [80]


def test_a_stored_row_in_the_year_9999_does_not_bar_whole_days_in_nanoseconds():
    far = ROWS[:1].assign(t=np.array(["9999-01-01"], "M8[us]"))
    table = pd.concat([ROWS[:100].astype({"t": "M8[us]"}), far])
    fitted = quietly(remembering(20).fit, table)
    assert oldest(fitted, ROWS[100:101].astype({"t": "M8[ns]"})) == [81]


@pytest.mark.slow
@pytest.mark.parametrize("window", [20, "20D"])
def test_the_stored_rows_stay_bounded(window):
    """Even if each batch brings a correction of one old row, which could hold the series back."""
    fitted = remembering(window).fit(ROWS[:100])
    sizes = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", EstimateWarning)
        for first in range(100, 1000, 3):
            fitted.partial_fit(ROWS.iloc[np.r_[99, first : first + 3]])
            if first % 50 == 0:
                fitted.partial_fit(slip(ROWS[:1]))
            sizes.append(len(pickle.dumps(fitted)))
    assert max(sizes) - sizes[0] <= 8 * 6 * 16  # the rows of eight marks
