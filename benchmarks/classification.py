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
from measure import duration, median_times, peak_bytes, print_table
from real_samples import ucr_part, ucr_sets
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import RidgeClassifierCV
from sklearn.metrics import balanced_accuracy_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from threadpoolctl import threadpool_limits

import skq

SEEDS = range(10)  # of the forest, of MiniRocket and of the spikes
LENGTH = 512


def catch24(X: np.ndarray) -> np.ndarray:
    return np.array([pycatch22.catch22_all(x[x == x].tolist(), catch24=True)["values"] for x in X])


FEATURES = {
    "`MedcoupleTransformer()`": skq.MedcoupleTransformer(),
    "`z` and `scale` of the values alone": skq.MultiscaleTransformer(
        ["z", "scale"], increments=None
    ),
    "the six default features, of the values alone": skq.MultiscaleTransformer(increments=None),
    "catch24 (catch22, mean and sd)": FunctionTransformer(catch24),
    "`z` and `scale` on all views": skq.MultiscaleTransformer(["z", "scale"]),
    "five percentiles on all views": skq.MultiscaleTransformer(["p5", "p25", "p50", "p75", "p95"]),
    "**`MultiscaleTransformer()`**": skq.MultiscaleTransformer(),
}
ROCKET = "MiniRocket, with ridge"


def spiked(X: np.ndarray, train: np.ndarray, seed: int) -> np.ndarray:
    """1% of the values move by 10 to 20 times the median sd of a training window."""
    rng = np.random.default_rng(seed)
    sizes = np.median(np.nanstd(train, axis=1)) * rng.uniform(10, 20, X.shape)
    return X + sizes * rng.choice([-1, 1], X.shape) * (rng.random(X.shape) < 0.01)


def scores(folder: Path) -> np.ndarray:
    """Balanced accuracy in percent, by features, clean and spiked."""
    (train, labels), (test, truth) = ucr_part(folder, "TRAIN"), ucr_part(folder, "TEST")
    versions = [train, test, *(spiked(test, train, seed) for seed in SEEDS)]

    def mean_scores(
        make_model: object, seen: np.ndarray, clean: np.ndarray, *spoilt: np.ndarray
    ) -> np.ndarray:
        models = [make_model(seed).fit(seen, labels) for seed in SEEDS]
        found = [
            [balanced_accuracy_score(truth, model.predict(X)) for X in (clean, own)]
            for model, own in zip(models, spoilt, strict=True)
        ]
        return 100 * np.mean(found, axis=0)

    def forest(seed: int) -> object:
        return RandomForestClassifier(200, random_state=seed)

    def rocket(seed: int) -> object:
        ridge = RidgeClassifierCV(np.logspace(-3, 3, 10))
        return make_pipeline(MiniRocket(random_state=seed), StandardScaler(with_mean=False), ridge)

    rows = [
        mean_scores(forest, *map(each.fit(train).transform, versions)) for each in FEATURES.values()
    ]
    return np.array([*rows, mean_scores(rocket, *map(np.nan_to_num, versions))])


def speeds(folders: list[Path]) -> Iterator[list[str]]:
    t = np.random.default_rng(0).standard_t(3, (2000, LENGTH))
    kinds = {"Student's t(3)": t, "its random walk": t.cumsum(1), "t(3) rounded to 0.1": t.round(1)}
    for folder in folders:
        if (X := ucr_part(folder, "TRAIN")[0][:, :LENGTH]).shape[1] == LENGTH and np.isfinite(
            X
        ).all():
            kinds[folder.name] = np.resize(X, t.shape)
    for name, X in kinds.items():
        ours, rocket = skq.MultiscaleTransformer().fit(X), MiniRocket(random_state=0).fit(X[:200])
        works = (
            partial(ours.transform, X),
            partial(catch24, X[:200]),
            partial(rocket.transform, X[:200]),
        )
        own, *peers = np.divide(median_times(*works, rounds=7), [len(X), 200, 200])
        yield [name, duration(own), *(f"{peer / own:.1f}" for peer in peers)]


def memory() -> Iterator[list[object]]:
    X = np.random.default_rng(0).standard_t(3, (10_000, LENGTH))
    for increments in ([0, 1], "auto", range(30)):
        fitted = skq.MultiscaleTransformer(increments=increments).fit(X)
        n_columns = len(fitted.get_feature_names_out())
        extra = peak_bytes(partial(fitted.transform, X)) - 8 * len(X) * n_columns
        yield [n_columns // len(fitted.features_), f"{extra / 1e6:.0f} MB"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folders = ucr_sets(parser.parse_args().folder)
    warnings.simplefilter("ignore", skq.EstimateWarning)
    with threadpool_limits(1):
        header = [f"windows of {LENGTH}", "time", "times as fast as catch24", "as MiniRocket"]
        print_table(header, speeds(folders))
        print_table(["views", "peak memory beyond the output"], memory())
        found = np.array([scores(folder) for folder in folders])
    means = zip([*FEATURES, ROCKET], found.mean(axis=0).round(1), strict=True)
    print_table(["features", "clean", "spiked"], ([name, *row] for name, row in means))
    chosen = found[:, [-2, 3, -1]]
    cells = [[f"{clean:.0f}, {spoilt:.0f}" for clean, spoilt in own] for own in chosen]
    rows = ([folder.name, *own] for folder, own in zip(folders, cells, strict=True))
    print_table(["clean, spiked", "skq", "catch24", "MiniRocket"], rows)


if __name__ == "__main__":
    main()
