"""
Quickstart
==========

How heavy are the tails of daily S&P 500 returns?

Run ``python examples/quickstart.py [--output FOLDER]``.
The prices, 1999 to 2018, ship with the ``arch`` package.
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from arch.data import sp500
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import skq


def estimate(returns: np.ndarray) -> skq.QEstimate:
    print(f"{returns.size} daily returns. q is 1 for Gaussian tails, 2 for Cauchy tails.")
    print(f"One day in 1,000 lost more than {-np.quantile(returns, 0.001):.1f}%.")
    for method in ("medcouple", "quantile"):
        # Calm and wild days come in spells, so the error must allow for dependence.
        fit = skq.estimate_q(returns, method=method, dependence="serial")
        low, high = fit.confidence_interval()
        loss = -fit.distribution.ppf(0.001)
        most, least = np.negative(fit.confidence_interval(of="quantile", p=0.001))
        print(
            f"  {method:>10}: q = {fit.q:.2f} ({low:.2f} to {high:.2f}), "
            f"which puts that loss at {loss:.1f}% ({least:.1f} to {most:.1f}%)"
        )
    print("  In brackets are the 95% intervals.")
    print("  The paper's medcouple reads the bulk. The quantile fit, drawn, reads the tails too.")
    return fit


def choose_model(returns: np.ndarray) -> None:
    print("\nHeld-out log density per day (higher is better):")
    model = skq.QGaussianTailEstimator(method="quantile", dependence="serial")
    search = GridSearchCV(model, {"q": [1, None]}, cv=TimeSeriesSplit())
    search.fit(returns[:, None])
    names = ["Gaussian", "q-Gaussian"]
    for name, score in zip(names, search.cv_results_["mean_test_score"], strict=True):
        print(f"  {name:>10}: {score:.3f}")
    print(f"  Cross-validation picks the {names[search.best_index_]}.")


def classify_windows(returns: np.ndarray) -> None:
    # Half-years of real returns, against Gaussian ones with the same mean and variance.
    real = returns[: returns.size // 125 * 125].reshape(-1, 125)
    mean, sd = real.mean(axis=1, keepdims=True), real.std(axis=1, keepdims=True)
    windows = np.vstack([real, np.random.default_rng(0).normal(mean, sd, real.shape)])
    is_real = np.arange(len(windows)) < len(real)
    model = make_pipeline(
        skq.MedcoupleTransformer(["z"], method="quantile"), StandardScaler(), LogisticRegression()
    )
    accuracy = cross_val_score(model, windows, is_real).mean()
    print(f"\nA Pipeline on window features tells real from Gaussian in {accuracy:.0%} of")
    print(f"{len(windows)} half-years. Chance is 50%.")


def plot(returns: np.ndarray, result: skq.QEstimate, path: Path) -> None:
    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
    skq.plotting.plot_density(returns, result, ax=left).set_xlabel("daily return (%)")
    skq.plotting.plot_tails(returns, result, ax=right)
    figure.suptitle("S&P 500, 1999 to 2018")
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path)
    print(f"\nSaved {path}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, default=Path("output"), help="folder for the figure")
    folder = parser.parse_args().output
    returns = 100 * np.diff(np.log(sp500.load()["Adj Close"].to_numpy()))
    result = estimate(returns)
    choose_model(returns)
    classify_windows(returns)
    plot(returns, result, folder / "quickstart.png")


if __name__ == "__main__":
    main()
