"""
The risk of a portfolio
=======================

The risk of a portfolio, from one model of three markets.

Run ``python examples/portfolio.py [--output FOLDER]``.
The prices, 1999 to 2018, ship with the ``arch`` package.
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from arch.data import nasdaq, sp500, wti
from sklearn.model_selection import KFold, cross_val_score

import skq

WEIGHTS = {"S&P 500": 0.5, "NASDAQ": 0.3, "oil": 0.2}


def load_returns() -> pd.DataFrame:
    """Daily returns in percent. Oil has no price on some days, which stay NaN."""
    prices = pd.DataFrame(
        {"S&P 500": sp500.load()["Adj Close"], "NASDAQ": nasdaq.load()["Adj Close"]}
    )
    prices["oil"] = wti.load().iloc[:, 0]
    return 100 * prices.pct_change(fill_method=None).iloc[1:]


def compare_models(returns: pd.DataFrame) -> None:
    # Calm and wild days come in spells, so errors must allow for dependence.
    models = {
        "Gaussian": skq.MultivariateQGaussian(q=1, trim=0),
        "heavy tails, columns apart": skq.QGaussianTailEstimator(
            method="quantile", dependence="serial"
        ),
        "heavy tails, columns together": skq.MultivariateQGaussian(dependence="serial"),
    }
    print("Held-out log density per day (higher is better):")
    for name, model in models.items():
        print(f"  {name:>30}: {cross_val_score(model, returns, cv=KFold(5)).mean():.2f}")


def quote_risk(returns: pd.DataFrame, model: skq.MultivariateQGaussian) -> None:
    observed = returns.dropna() @ pd.Series(WEIGHTS)
    gaussian = skq.MultivariateQGaussian(q=1, trim=0).fit(returns)
    print(f"\nThe daily value at risk of {WEIGHTS}, in percent:")
    for p in (0.01, 0.001):
        print(
            f"  at {p:.1%}: {model.weighted_sum(WEIGHTS).ppf(p):.1f} by the model, "
            f"{observed.quantile(p):.1f} observed, and "
            f"{gaussian.weighted_sum(WEIGHTS).ppf(p):.1f} by a Gaussian"
        )


def plot(returns: pd.DataFrame, model: skq.MultivariateQGaussian, path: Path) -> None:
    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.8), layout="constrained")
    is_odd = model.predict(returns) == -1
    left.plot(returns["S&P 500"][~is_odd], returns["NASDAQ"][~is_odd], ".", ms=2, label="days")
    left.plot(returns["S&P 500"][is_odd], returns["NASDAQ"][is_odd], ".", label="the oddest 1%")
    left.set(xlabel="S&P 500 (%)", ylabel="NASDAQ (%)")
    left.legend()
    skq.plotting.plot_qq(returns, model, ax=right)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path)
    print(f"\nSaved {path}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, default=Path("output"), help="folder for the figure")
    folder = parser.parse_args().output
    returns = load_returns()
    compare_models(returns)
    model = skq.MultivariateQGaussian(dependence="serial").fit(returns)
    low, high = model.confidence_interval()
    print(f"\nq = {model.q_:.2f}, with a 95% interval from {low:.2f} to {high:.2f}")
    quote_risk(returns, model)
    print("\nThe oddest days:")
    print(returns.iloc[np.argsort(model.decision_function(returns))[:5]].round(1))
    plot(returns, model, folder / "portfolio.png")


if __name__ == "__main__":
    main()
