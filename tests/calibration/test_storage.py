import dataclasses
import json
import os

import numpy as np
import pytest
from helpers import DATA
from numpy.testing import assert_equal

from skq import Calibration

VERSION_1 = DATA / "calibration_v1.json"
TEXT = VERSION_1.read_text()


def changed(**fields):
    document = json.loads(TEXT) | fields
    return json.dumps({name: value for name, value in document.items() if value is not None})


def test_round_trip(small_calibration, tmp_path):
    small_calibration.save(str(tmp_path / "c.json"))
    loaded = Calibration.load(tmp_path / "c.json")
    assert_equal(dataclasses.asdict(loaded), dataclasses.asdict(small_calibration))


def test_a_version_1_file_opens_whole():
    calibration, stored = Calibration.load(VERSION_1), json.loads(TEXT)
    for name in stored.keys() - {"format", "format_version"}:
        assert_equal(getattr(calibration, name), stored[name])
    assert calibration.tail_weight(1) == pytest.approx(np.tanh(stored["coefficients"][0][0]))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_byte_order_mark_and_windows_line_ends_do_no_harm(encoding, tmp_path):
    (tmp_path / "c.json").write_text(TEXT, encoding, newline="\r\n")
    assert_equal(Calibration.load(tmp_path / "c.json").mean, json.loads(TEXT)["mean"])


def test_whole_numbers_may_have_a_point(tmp_path):
    (tmp_path / "c.json").write_text(changed(n_replications=200.0, sample_sizes=[128.0, 256.0]))
    assert repr(Calibration.load(tmp_path / "c.json")) == repr(Calibration.load(VERSION_1))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "truncated"),
        (TEXT[: len(TEXT) // 2], "truncated"),
        ("[1, 2]", "not a calibration file"),
        ('{"name": "something else"}', "not a calibration file"),
        (changed(format_version=2), "Upgrade skq"),
        (changed(format_version="1"), "damaged"),
        (changed(mean=None), "lacks mean"),
        (changed(std=[1, 2]), "std must be"),
        (changed(n_replications=2.5), "n_replications"),
        (changed(sample_sizes=[128.5, 256]), "whole numbers"),
        (changed(sample_sizes=[256, 128]), "must ascend"),
        (changed(sample_sizes=[128, 128]), "must ascend"),
        (changed(shapiro_pvalue=(9 + np.array(json.loads(TEXT)["mean"])).tolist()), "between 0"),
        (changed(error_law=[-1, 1]), "positive"),
        (changed(error_law=[float("nan"), 1]), "finite"),
        (changed(coefficients=[[0.2, -0.3, 0], [0.2, -0.3, 0]]), "rises"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_files(text, cause, tmp_path):
    (tmp_path / "c.json").write_text(text)
    with pytest.raises(ValueError, match=cause):
        Calibration.load(tmp_path / "c.json")


@pytest.mark.parametrize("step", ["fsync", "replace"])
def test_a_failed_save_leaves_the_older_file_whole(step, small_calibration, tmp_path, monkeypatch):
    def fail(*_):
        raise OSError("No space left on device")

    (path := tmp_path / "c.json").write_text(TEXT)
    monkeypatch.setattr(os, step, fail)
    with pytest.raises(OSError, match="No space"):
        small_calibration.save(path)
    assert path.read_text() == TEXT
    assert list(tmp_path.iterdir()) == [path]


def test_saving_into_a_missing_folder(small_calibration, tmp_path):
    with pytest.raises(FileNotFoundError, match="does not exist"):
        small_calibration.save(tmp_path / "missing" / "c.json")
