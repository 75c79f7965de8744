"""
q against the lag
=================

How the tails of market returns lighten as the returns span more days.

Run ``python examples/q_by_lag.py [--output FOLDER]``.
The prices ship with the ``arch`` package.
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from arch.data import sp500, wti

import skq

LAGS = [1, 2, 4, 8, 16]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, default=Path("output"), help="folder for the figure")
    path = parser.parse_args().output / "q_by_lag.png"

    # WTI has NaN on holidays. They are gaps, which no increment is stretched across.
    prices = {"S&P 500": sp500.load()["Adj Close"], "WTI": wti.load().iloc[:, 0]}
    figure, axes = plt.subplots(1, 2, sharey=True, figsize=(10, 3.6), layout="constrained")
    for ax, (name, price) in zip(axes, prices.items(), strict=True):
        # Over several days losses and gains part ways, so each gets a fit of its own.
        for side, label in (("left", "losses"), ("right", "gains")):
            fit = skq.q_by_lag(np.log(price), LAGS, side=side)
            table = pd.DataFrame(fit.as_dict())[["lag", "q", "q_low", "q_high"]]
            print(f"{name}, {label}", table.round(2).to_string(index=False), sep="\n", end="\n\n")
            skq.plotting.plot_q_by_lag(fit, label=label, ax=ax)
        ax.set(title=name, xlabel="lag (trading days)", ylim=(0.95, 2.25))
        ax.legend(loc="upper center", ncols=2)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path)
    print(f"Saved {path}")


if __name__ == "__main__":
    main()
