"""Window features against catch24, MiniRocket and QUANT, in accuracy and speed (15 minutes).

Usage: python benchmarks/classification.py FOLDER
FOLDER is laid out as the UCR archive is: NAME/NAME_TRAIN.tsv and NAME/NAME_TEST.tsv, gzipped or
not, with the label in the first column. QUANT is left out unless PyTorch is installed.
"""

import argparse
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pycatch22
from aeon.transformations.collection.convolution_based import MiniRocket
from joblib import Parallel, delayed
from measure import duration, median_times, peak_bytes, print_table
from real_samples import ucr_part, ucr_sets
from scipy import stats
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.feature_selection import SelectFromModel
from sklearn.kernel_approximation import Nystroem
from sklearn.linear_model import RidgeClassifierCV
from sklearn.metrics import balanced_accuracy_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, QuantileTransformer, StandardScaler
from threadpoolctl import threadpool_limits

import skq

SEEDS = range(3)  # of the models and of the spikes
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


def full() -> skq.MultiscaleTransformer:
    return skq.MultiscaleTransformer("full", increments="dense", smooth=True)


def kernel_ridge(seed: int) -> object:
    return make_pipeline(
        QuantileTransformer(n_quantiles=100),
        SelectFromModel(ExtraTreesClassifier(200, random_state=seed)),
        Nystroem("laplacian", n_components=1000, random_state=seed),
        RidgeClassifierCV(np.logspace(-4, 0, 9), class_weight="balanced"),
    )


def trees(seed: int) -> object:
    return ExtraTreesClassifier(200, class_weight="balanced", random_state=seed)


def rocket(seed: int) -> object:
    ridge = RidgeClassifierCV(np.logspace(-3, 3, 10), class_weight="balanced")
    return make_pipeline(MiniRocket(random_state=seed), StandardScaler(with_mean=False), ridge)


def quant_trees(seed: int) -> object:
    """With the settings of its authors."""
    return trees(seed).set_params(max_features=0.1, criterion="entropy")


def quant() -> object:
    from aeon.transformations.collection.interval_based import QUANTTransformer

    return make_pipeline(FunctionTransformer(np.nan_to_num), QUANTTransformer())


# The features, and the model. Those that are "filtered" get a running median first.
CANDIDATES: dict[str, tuple[Callable, Callable]] = {
    "**the pipeline**": (full, kernel_ridge),
    "its features, with extra trees": (full, trees),
    "`MultiscaleTransformer()`, with extra trees": (skq.MultiscaleTransformer, trees),
    "`MedcoupleTransformer()`, with extra trees": (skq.MedcoupleTransformer, trees),
    "catch24, with our classifier": (partial(FunctionTransformer, catch24), kernel_ridge),
    "catch24, filtered": (partial(FunctionTransformer, catch24), kernel_ridge),
    "MiniRocket, with a balanced ridge": (FunctionTransformer, rocket),
    "MiniRocket, filtered": (FunctionTransformer, rocket),
}
if find_spec("torch"):
    CANDIDATES["QUANT, with its extra trees"] = (quant, quant_trees)
    CANDIDATES["QUANT, filtered"] = (quant, quant_trees)


def capped(folder: Path, part: str, most: int) -> tuple[np.ndarray, np.ndarray]:
    X, labels = ucr_part(folder, part)
    chosen = np.sort(np.random.default_rng(0).permutation(len(X))[:most])
    return X[chosen], labels[chosen]


def spiked(X: np.ndarray, train: np.ndarray, seed: int) -> np.ndarray:
    """1% of the values move by 10 to 20 times the median sd of a training window."""
    rng = np.random.default_rng(seed)
    sizes = np.median(np.nanstd(train, axis=1)) * rng.uniform(10, 20, X.shape)
    return X + sizes * rng.choice([-1, 1], X.shape) * (rng.random(X.shape) < 0.01)


def scores(folder: Path) -> list[np.ndarray]:
    """For each candidate, the balanced accuracy in percent: clean, and spiked."""
    warnings.simplefilter("ignore")  # in this worker too
    train, labels = capped(folder, "TRAIN", MOST_TRAIN)
    test, truth = capped(folder, "TEST", MOST_TEST)
    rows = []
    for name, (features, model_for) in CANDIDATES.items():
        versions = [train, test, *(spiked(test, train, seed) for seed in SEEDS)]
        if name.endswith("filtered"):
            versions = list(map(median_of_3, versions))
        fitted = features().fit(versions[0])
        seen, clean, *spoilt = (np.nan_to_num(fitted.transform(X)) for X in versions)
        found = []
        for seed, own in zip(SEEDS, spoilt, strict=True):
            model = model_for(seed).fit(seen, labels)
            found.append([balanced_accuracy_score(truth, model.predict(X)) for X in (clean, own)])
        rows.append(100 * np.mean(found, axis=0))
    return rows


def print_scores(folders: list[Path], n_jobs: int = -1) -> None:
    found = np.array(Parallel(n_jobs)(delayed(scores)(folder) for folder in folders))
    names = list(CANDIDATES)
    means = zip(names, found.mean(axis=0).round(1), strict=True)
    print_table(["features", "clean", "spiked"], ([name, *row] for name, row in means))
    shown = {name: names.index(name) for name in ("**the pipeline**", "MiniRocket, filtered")}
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
        ours, peer_rocket = full().fit(X), MiniRocket(random_state=0).fit(X[:200])
        works = (
            partial(ours.transform, X),
            partial(catch24, X[:200]),
            partial(peer_rocket.transform, X[:200]),
        )
        own, *peers = np.divide(median_times(*works, rounds=7), [len(X), 200, 200])
        yield [name, duration(own), *(f"{peer / own:.1f}" for peer in peers)]
        if name in (folder.name for folder in folders):
            of_real.append(np.divide(peers, own))
    yield ["real sets, geometric mean", "", *(f"{each:.1f}" for each in stats.gmean(of_real))]


def memory() -> Iterator[list[object]]:
    X = np.random.default_rng(0).standard_t(3, (10_000, LENGTH))
    for increments in ([0, 1], "dense", range(30)):
        fitted = full().set_params(increments=increments).fit(X)
        n_columns = len(fitted.get_feature_names_out())
        extra = peak_bytes(partial(fitted.transform, X)) - 8 * len(X) * n_columns
        yield [n_columns // len(fitted.features_), f"{extra / 1e6:.0f} MB"]


def growth() -> Iterator[list[str]]:
    for length in (2**9, 2**13, 2**17):
        X = np.random.default_rng(0).standard_t(3, (2**20 // length, length))
        (time,) = median_times(partial(full().fit(X).transform, X), rounds=3)
        yield [f"{length:,}", f"{1e9 * time / X.size / np.log2(length) ** 2:.1f}"]


def print_speeds(folders: list[Path]) -> None:
    with threadpool_limits(1):
        header = [f"windows of {LENGTH}", "time", "times as fast as catch24", "as MiniRocket"]
        print_table(header, speeds(folders))
        print_table(["views", "peak memory beyond the output"], memory())
        print_table(["length", "ns for each n log2(n)^2"], growth())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folders = ucr_sets(parser.parse_args().folder)
    warnings.simplefilter("ignore", skq.EstimateWarning)
    print_speeds(folders)
    print_scores(folders)


if __name__ == "__main__":
    main()
