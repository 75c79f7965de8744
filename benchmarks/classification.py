"""Window features against catch24 and MiniRocket, in accuracy and speed (10 minutes).

Usage: python benchmarks/classification.py FOLDER
FOLDER is laid out as the UCR archive is: NAME/NAME_TRAIN.tsv and NAME/NAME_TEST.tsv, gzipped or
not, with the label in the first column.
"""

import argparse
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pycatch22
from aeon.transformations.collection.convolution_based import MiniRocket
from joblib import Parallel, delayed
from measure import duration, median_times, peak_bytes, print_table
from real_samples import ucr_part, ucr_sets
from scipy import stats
from sklearn.compose import ColumnTransformer, make_column_transformer
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import RidgeClassifierCV
from sklearn.metrics import balanced_accuracy_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from threadpoolctl import threadpool_limits

import skq

SEEDS = range(2)  # of the forest, of MiniRocket and of the spikes
MOST_TRAIN = 600  # windows of a set
MOST_TEST = 400
LENGTH = 512


def catch24(X: np.ndarray) -> np.ndarray:
    return np.array([pycatch22.catch22_all(x[x == x].tolist(), catch24=True)["values"] for x in X])


def median_of_3(X: np.ndarray) -> np.ndarray:
    """The running median that a practitioner puts before features that spikes can spoil."""
    filtered = X.copy()
    middle = np.median([X[:, :-2], X[:, 1:-1], X[:, 2:]], axis=0)
    filtered[:, 1:-1] = np.where(np.isnan(middle), X[:, 1:-1], middle)
    return filtered


def with_thirds(length: int) -> ColumnTransformer:
    parts = [np.arange(length), *np.array_split(np.arange(length), 3)]
    return make_column_transformer(*((skq.MultiscaleTransformer(), part) for part in parts))


def candidates(length: int) -> dict[str, object]:
    """The features for a forest, by name. None stands for MiniRocket, which has its own model."""
    percentiles = ["p5", "p25", "p50", "p75", "p95"]
    return {
        "`MedcoupleTransformer()`": skq.MedcoupleTransformer(),
        "catch24 (catch22, mean and sd)": FunctionTransformer(catch24),
        "catch24, filtered": FunctionTransformer(catch24),
        "five percentiles on all views": skq.MultiscaleTransformer(percentiles),
        "**`MultiscaleTransformer()`**": skq.MultiscaleTransformer(),
        "the same, filtered": skq.MultiscaleTransformer(),
        "the same on the whole window and on each third": with_thirds(length),
        "MiniRocket, with ridge": None,
        "MiniRocket, filtered": None,
    }


def capped(folder: Path, part: str, most: int) -> tuple[np.ndarray, np.ndarray]:
    X, labels = ucr_part(folder, part)
    chosen = np.sort(np.random.default_rng(0).permutation(len(X))[:most])
    return X[chosen], labels[chosen]


def spiked(X: np.ndarray, train: np.ndarray, seed: int) -> np.ndarray:
    """1% of the values move by 10 to 20 times the median sd of a training window."""
    rng = np.random.default_rng(seed)
    sizes = np.median(np.nanstd(train, axis=1)) * rng.uniform(10, 20, X.shape)
    return X + sizes * rng.choice([-1, 1], X.shape) * (rng.random(X.shape) < 0.01)


def model_for(is_rocket: bool, seed: int) -> object:
    if is_rocket:
        ridge = RidgeClassifierCV(np.logspace(-3, 3, 10))
        return make_pipeline(MiniRocket(random_state=seed), StandardScaler(with_mean=False), ridge)
    return RandomForestClassifier(200, class_weight="balanced", random_state=seed)


def scores(folder: Path) -> list[np.ndarray]:
    """For each candidate, the balanced accuracy in percent: clean, and spiked."""
    warnings.simplefilter("ignore")  # in this worker too
    train, labels = capped(folder, "TRAIN", MOST_TRAIN)
    test, truth = capped(folder, "TEST", MOST_TEST)
    rows = []
    for name, features in candidates(train.shape[1]).items():
        versions = [train, test, *(spiked(test, train, seed) for seed in SEEDS)]
        if name.endswith("filtered"):
            versions = list(map(median_of_3, versions))
        convert = np.nan_to_num if features is None else features.fit(versions[0]).transform
        seen, clean, *spoilt = map(convert, versions)
        found = []
        for seed, own in zip(SEEDS, spoilt, strict=True):
            model = model_for(features is None, seed).fit(seen, labels)
            found.append([balanced_accuracy_score(truth, model.predict(X)) for X in (clean, own)])
        rows.append(100 * np.mean(found, axis=0))
    return rows


def print_scores(folders: list[Path], n_jobs: int = -1) -> None:
    found = np.array(Parallel(n_jobs)(delayed(scores)(folder) for folder in folders))
    names = list(candidates(3))
    means = zip(names, found.mean(axis=0).round(1), strict=True)
    print_table(["features", "clean", "spiked"], ([name, *row] for name, row in means))
    shown = {"skq": 4, "skq with thirds": 6, "catch24, filtered": 2, "MiniRocket, filtered": 8}
    rows = []
    for folder, own in zip(folders, found[:, list(shown.values())], strict=True):
        rows.append([folder.name, *(f"{clean:.0f}, {spoilt:.0f}" for clean, spoilt in own)])
    print_table(["clean, spiked", *shown], rows)


def speeds(folders: list[Path]) -> Iterator[list[str]]:
    t = np.random.default_rng(0).standard_t(3, (2000, LENGTH))
    kinds = {"Student's t(3)": t, "its random walk": t.cumsum(1), "t(3) rounded to 0.1": t.round(1)}
    for folder in folders:
        if (X := ucr_part(folder, "TRAIN")[0][:, :LENGTH]).shape[1] == LENGTH and np.isfinite(
            X
        ).all():
            kinds[folder.name] = np.resize(X, t.shape)
    of_real = []
    for name, X in kinds.items():
        ours, rocket = skq.MultiscaleTransformer().fit(X), MiniRocket(random_state=0).fit(X[:200])
        works = (
            partial(ours.transform, X),
            partial(catch24, X[:200]),
            partial(rocket.transform, X[:200]),
        )
        own, *peers = np.divide(median_times(*works, rounds=7), [len(X), 200, 200])
        yield [name, duration(own), *(f"{peer / own:.1f}" for peer in peers)]
        if name in (folder.name for folder in folders):
            of_real.append(np.divide(peers, own))
    yield ["real sets, geometric mean", "", *(f"{each:.1f}" for each in stats.gmean(of_real))]


def memory() -> Iterator[list[object]]:
    X = np.random.default_rng(0).standard_t(3, (10_000, LENGTH))
    for increments in ([0, 1], "auto", range(30)):
        fitted = skq.MultiscaleTransformer(increments=increments).fit(X)
        n_columns = len(fitted.get_feature_names_out())
        extra = peak_bytes(partial(fitted.transform, X)) - 8 * len(X) * n_columns
        yield [n_columns // len(fitted.features_), f"{extra / 1e6:.0f} MB"]


def print_speeds(folders: list[Path]) -> None:
    with threadpool_limits(1):
        header = [f"windows of {LENGTH}", "time", "times as fast as catch24", "as MiniRocket"]
        print_table(header, speeds(folders))
        print_table(["views", "peak memory beyond the output"], memory())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folders = ucr_sets(parser.parse_args().folder)
    warnings.simplefilter("ignore", skq.EstimateWarning)
    print_speeds(folders)
    print_scores(folders)


if __name__ == "__main__":
    main()
