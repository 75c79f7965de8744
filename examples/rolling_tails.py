"""The tail weight of two stock indices over the years, and what it is worth as a feature.

Usage: python examples/rolling_tails.py [--output FOLDER]
The prices, 1999 to 2018, ship with the `arch` package.
"""

import argparse
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from arch.data import nasdaq, sp500
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import TimeSeriesSplit, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import skq

TWO_YEARS, HALF_YEAR, MONTH = 504, 126, 21


def plot(returns: pd.DataFrame, path: Path) -> None:
    rolling = skq.RollingMedcoupleTransformer(TWO_YEARS, features=["lmc", "rmc"])
    features = rolling.set_output(transform="pandas").fit_transform(returns)
    figure, axes = plt.subplots(2, sharex=True, sharey=True, figsize=(10, 5), layout="constrained")
    for ax, name in zip(axes, returns, strict=True):
        ax.plot(features[f"{name}_lmc"], linewidth=0.8, label="losses (lmc)")
        ax.plot(features[f"{name}_rmc"], linewidth=0.8, label="gains (rmc)")
        for q, style in ((1, "--"), (2, ":")):
            ax.axhline(skq.tail_weight(q), color="grey", linestyle=style, label=f"q = {q}")
        ax.set(title=name, ylabel="tail weight over two years")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path)
    print(f"Saved {path}")


def predict(returns: pd.DataFrame) -> None:
    """Will the S&P 500 move by over 2% on some day of the coming month?"""
    largest_ahead = returns["S&P 500"].abs().rolling(MONTH).max().shift(-MONTH).dropna()
    X, y = returns.loc[largest_ahead.index], largest_ahead > 2
    # Half a year is short: in a few windows q, on which "scale" rests, is held at its bound.
    warnings.filterwarnings("ignore", ".*off the curve", skq.EstimateWarning)
    print("A move of over 2% within a month: ROC AUC in each later fold. Chance is 0.5.")
    for features in (["mc", "lmc", "rmc"], ["scale"], ["mc", "lmc", "rmc", "scale"]):
        # Each fold starts with no history, so its first rows are NaN and are imputed.
        model = make_pipeline(
            skq.RollingMedcoupleTransformer(HALF_YEAR, min_periods=64, features=features),
            SimpleImputer(),
            StandardScaler(),
            LogisticRegression(),
        )
        scores = cross_val_score(model, X, y, cv=TimeSeriesSplit(gap=MONTH), scoring="roc_auc")
        print(f"  {', '.join(features):<20} mean {scores.mean():.2f}  {scores.round(2)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, default=Path("output"), help="folder for the figure")
    folder = parser.parse_args().output
    indices = {"S&P 500": sp500, "NASDAQ": nasdaq}
    prices = pd.DataFrame({name: data.load()["Adj Close"] for name, data in indices.items()})
    returns = 100 * np.log(prices).diff().dropna()
    plot(returns, folder / "rolling_tails.png")
    predict(returns)


if __name__ == "__main__":
    main()
