"""
Foretelling a wild week
=======================

A real job: from a long table of three markets, foretell which are in for a wild week.

Run ``python examples/rolling_tails.py [--output FOLDER]``.
The prices ship with the ``arch`` package.
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from arch.data import nasdaq, sp500, wti
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler

import skq

WEEK, WILD = 5, 3  # days, and percent
KEYS = {"id_col": "market", "time_col": "date"}


def load() -> tuple[pd.DataFrame, pd.Series]:
    """A row for each market and day, and whether a wild day follows within a week."""
    prices = {
        "S&P 500": sp500.load()["Adj Close"],
        "NASDAQ": nasdaq.load()["Adj Close"],
        "WTI": wti.load().iloc[:, 0].dropna()["1999":"2018"],
    }
    returns = {name: 100 * np.log(each).diff().dropna() for name, each in prices.items()}
    table = pd.concat(returns, names=["market", "date"]).rename("return").reset_index()
    ahead = table.groupby("market")["return"].transform(
        lambda x: x.abs().rolling(WEEK).max().shift(-WEEK)
    )
    # TimeSeriesSplit cuts by position, so the rows must be in order of time.
    order = table.sort_values("date", kind="stable").index
    return table.loc[order], (ahead > WILD).where(ahead.notna())[order]


def search(X: pd.DataFrame, y: pd.Series) -> Pipeline:
    # With history, each test fold goes on from the end of its training rows.
    rolling = skq.RollingMedcoupleTransformer(method="quantile", history=True, **KEYS)
    model = Pipeline(
        [
            ("rolling", rolling),
            ("impute", SimpleImputer()),  # for the very first rows of each market
            ("scale", StandardScaler()),
            ("classify", LogisticRegression()),
        ]
    )
    windows, features = [40, 125, 250], [["z"], ["scale"], ["z", "scale"]]
    grid = {"rolling__window": windows, "rolling__features": features}
    found = GridSearchCV(model, grid, cv=TimeSeriesSplit(), scoring="roc_auc").fit(X, y)
    scores = found.cv_results_["mean_test_score"].reshape(len(features), len(windows))
    print(f"A move of over {WILD}% within a week: mean ROC AUC by window. Chance is 0.5.")
    print(pd.DataFrame(scores, [", ".join(each) for each in features], windows).round(2))
    return found.best_estimator_


def predict_newest(model: Pipeline, unlabelled: pd.DataFrame) -> None:
    """As in production: keep the history up to date, and pass the newest rows alone."""
    is_newest = unlabelled["date"] == unlabelled.groupby("market")["date"].transform("max")
    model["rolling"].partial_fit(unlabelled[~is_newest])
    newest = unlabelled[is_newest]
    print("\nThe chance of a wild week after the newest day:")
    print(
        newest.assign(chance=model.predict_proba(newest)[:, 1]).to_string(
            index=False, float_format="%.2f"
        )
    )


def plot(table: pd.DataFrame, path: Path) -> None:
    rolling = skq.RollingMedcoupleTransformer(
        "730D", min_periods=450, features=["q"], method="quantile", **KEYS
    )
    features = table.join(rolling.set_output(transform="pandas").fit_transform(table))
    figure, axes = plt.subplots(3, sharex=True, sharey=True, figsize=(10, 5), layout="constrained")
    for ax, (market, own) in zip(axes, features.groupby("market"), strict=True):
        ax.plot(own["date"], own["return_q"], linewidth=0.9)
        # The feature q_stderr would take the days as independent, and be far too small.
        for end in own["date"].iloc[750::500]:
            window = own["return"][own["date"].between(end - pd.Timedelta("729D"), end)]
            fit = skq.estimate_q(window, method="quantile", dependence="serial")
            ax.vlines(end, *fit.confidence_interval(), color="black", linewidth=1)
        ax.axhline(1, color="grey", linestyle="--", linewidth=1)
        ax.set_ylabel(market)
    figure.suptitle("q of the last two years' daily returns, with some of its 95% intervals")
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path)
    print(f"\nSaved {path}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, default=Path("output"), help="folder for the figure")
    folder = parser.parse_args().output
    table, wild = load()
    known = wild.notna()
    model = search(table[known], wild[known].astype(bool))
    predict_newest(model, table[~known])
    plot(table, folder / "rolling_tails.png")


if __name__ == "__main__":
    main()
