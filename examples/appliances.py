"""
Telling appliances apart
========================

Tell ten kinds of appliance by the power that they draw, and see which lags and features do it.

Run ``python examples/appliances.py [--data FOLDER] [--output FOLDER]``.
The data is ACSF1 of the UCR archive (Dau et al., 2018), labelled by its donors. Name the folder
with its two TSV files, or install aeon, which has it up to version 1.6 and later downloads it.

.. image:: /images/appliances.png
"""

# sphinx_gallery_thumbnail_path = "images/appliances.png"

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.feature_selection import SelectFromModel
from sklearn.kernel_approximation import Nystroem
from sklearn.linear_model import RidgeClassifierCV
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import QuantileTransformer

import skq


def load(part: str, folder: Path | None) -> tuple[np.ndarray, np.ndarray]:
    """The windows, as a panel of one channel, and their labels."""
    if folder is None:
        from aeon.datasets import load_classification

        return load_classification("ACSF1", part)
    table = np.loadtxt(folder / f"ACSF1_{part.upper()}.tsv", encoding="utf-8-sig")
    return table[:, None, 1:], table[:, 0]


def classifier(n_windows: int) -> Pipeline:
    return make_pipeline(
        skq.MultiscaleTransformer("full", increments="dense", smooth=True),
        QuantileTransformer(n_quantiles=min(n_windows, 100)),
        SelectFromModel(ExtraTreesClassifier(200, random_state=0)),
        Nystroem("laplacian", n_components=min(n_windows, 1000), random_state=0),
        RidgeClassifierCV(np.logspace(-4, 0, 9), class_weight="balanced"),
    )


def plot_kept(model: Pipeline, path: Path) -> None:
    features = model[0].features_
    names = model[0].get_feature_names_out()
    selector = model["selectfrommodel"]
    importances = selector.estimator_.feature_importances_
    is_kept = selector.get_support()
    best = names[np.argsort(-importances)[:5]]
    print(f"It kept {is_kept.sum()} of {names.size} features, led by {', '.join(best)}.")

    views = ["_".join(name.split("_")[1:-1]) or "values" for name in names[:: len(features)]]
    shares = np.where(is_kept, 100 * importances, np.nan).reshape(len(views), len(features))
    figure, ax = plt.subplots(figsize=(11, 4.6), layout="constrained")
    figure.colorbar(ax.imshow(shares.T, cmap="Blues", vmin=0, aspect="auto"), label="importance, %")
    ax.set_xticks(range(len(views)), views, rotation=90)
    ax.set_yticks(range(len(features)), features)
    ax.set_xlabel("view: d4 is the increments at lag 4, and dd4 the increments of those")
    ax.set_title("The features that are kept to tell appliances apart; blank ones are dropped")
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path)
    print(f"Saved {path}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, default=Path("output"), help="folder for the figure")
    parser.add_argument("--data", type=Path, help="folder with ACSF1_TRAIN.tsv and ACSF1_TEST.tsv")
    arguments = parser.parse_args()
    train, labels = load("train", arguments.data)
    test, truth = load("test", arguments.data)
    model = classifier(len(train)).fit(train, labels)

    rng = np.random.default_rng(0)
    spikes = rng.choice([-15, 0, 15], test.shape, p=[0.005, 0.99, 0.005])
    print(f"Accuracy: {model.score(test, truth):.0%}. Chance is 10%.")
    print(f"With 1% of the test values spiked: {model.score(test + spikes, truth):.0%}.")
    plot_kept(model, arguments.output / "appliances.png")


if __name__ == "__main__":
    main()
