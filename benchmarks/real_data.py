"""What the methods and transformers are worth on real data: python benchmarks/real_data.py."""

import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd
from arch.data import nasdaq, sp500, wti
from measure import print_table
from scipy import stats
from sklearn import datasets
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import RepeatedKFold, TimeSeriesSplit, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PowerTransformer, QuantileTransformer, RobustScaler
from statsmodels.datasets import randhie

import skq

METHODS = ("medcouple", "quantile", "divergence", "mle")
PRICES = {
    "S&P 500": sp500.load()["Adj Close"],
    "NASDAQ": nasdaq.load()["Adj Close"],
    "WTI": wti.load().iloc[:, 0].dropna(),
}
RETURNS = {name: 100 * np.log(prices).diff().dropna() for name, prices in PRICES.items()}
SCALERS = {
    "`QGaussianTransformer`": skq.QGaussianTransformer(),
    "`PowerTransformer`": PowerTransformer(),
    "`QuantileTransformer`": QuantileTransformer(n_quantiles=100, output_distribution="normal"),
    "`RobustScaler`": RobustScaler(),
}


def far_quantiles() -> Iterator[list[str]]:
    for name, x in RETURNS.items():
        fits = [skq.estimate_q(x, method=method) for method in METHODS]
        cells = [f"{fit.q:.2f}, {fit.distribution.ppf(0.001):.1f}%" for fit in fits]
        yield [name, f"{x.quantile(0.001):.1f}%", *cells]


def window_scores(copies: int = 20) -> Iterator[list[str]]:
    """Half-years of real returns against Gaussian ones. Each copy gets spikes of its own."""
    rng = np.random.default_rng(0)
    real = np.vstack(
        [x.to_numpy()[: x.size // 125 * 125].reshape(-1, 125) for x in RETURNS.values()]
    )
    X = np.tile(real / real.std(axis=1, keepdims=True), (copies, 1))
    X = np.vstack([X, rng.standard_normal(X.shape)])
    is_real = np.arange(len(X)) < len(X) / 2
    spikes = rng.choice([-50, 50], X.shape) * (rng.random(X.shape) < 0.01)
    for name, windows in (("clean", X), ("1% spikes at 50 sigmas", X + spikes)):
        features = [stats.kurtosis(windows, axis=1)] + [
            skq.MedcoupleTransformer(["z"], method=method, n_jobs=-1).fit_transform(windows)
            for method in METHODS
        ]
        yield [name, *(f"{roc_auc_score(is_real, each):.3f}" for each in features)]


def tasks() -> Iterator[tuple[str, object, object, object, str, object]]:
    folds, classifier = (
        RepeatedKFold(n_repeats=3, random_state=0),
        LogisticRegression(max_iter=9999),
    )
    for name in ("breast_cancer", "wine"):
        X, y = getattr(datasets, f"load_{name}")(return_X_y=True)
        yield f"{name.replace('_', ' ')}, minus log loss", X, y, classifier, "neg_log_loss", folds
    yield "diabetes, R²", *datasets.load_diabetes(return_X_y=True), Ridge(), "r2", folds
    visits = randhie.load()
    yield "RAND doctor visits, R²", visits.exog, np.log1p(visits.endog), Ridge(), "r2", folds

    table, later = pd.DataFrame(RETURNS).dropna(), TimeSeriesSplit()
    X, y = table[["NASDAQ", "WTI"]], table["S&P 500"]
    yield "S&P 500 from the same day's NASDAQ and WTI, R²", X, y, Ridge(), "r2", later
    X = pd.concat([table.abs().shift(k).add_suffix(f" {k}") for k in range(1, 6)], axis=1).dropna()
    wild = y.abs()[X.index] > 2
    yield "a move of over 2% from the last five, ROC AUC", X, wild, classifier, "roc_auc", later


def linear_models() -> Iterator[list[str]]:
    for name, X, y, model, scoring, folds in tasks():
        scores = [
            cross_val_score(make_pipeline(scaler, model), X, y, cv=folds, scoring=scoring).mean()
            for scaler in SCALERS.values()
        ]
        yield [name, *(f"{score:.3f}" for score in scores)]
    X = RETURNS["S&P 500"].to_frame()
    kurtoses = [stats.kurtosis(scaler.fit_transform(X))[0] for scaler in SCALERS.values()]
    yield ["excess kurtosis of S&P 500 returns", *(f"{each:.2f}" for each in kurtoses)]


def main() -> None:
    warnings.simplefilter("ignore", skq.EstimateWarning)
    print_table(["returns", "observed", *METHODS], far_quantiles())
    print_table(["windows", "kurtosis", *METHODS], window_scores())
    print_table(["task", *SCALERS], linear_models())


if __name__ == "__main__":
    main()
