"""The sampler as an imitation of real returns, beside GARCH(1,1); and grid searches for H.

Usage: python benchmarks/imitation.py [PART ...] [--rates FILE]
"""

import warnings
from pathlib import Path

import numpy as np
from arch import arch_model
from joblib import Parallel, delayed
from measure import parts_asked, print_table
from risk import real_returns
from scipy import special, stats
from sklearn.model_selection import GridSearchCV

import skq

LAGS = (1, 10, 100)


def correlations_of_sizes(x: np.ndarray) -> np.ndarray:
    scores = special.ndtri((stats.rankdata(np.abs(x - np.median(x))) - 0.5) / x.size)
    return np.array([np.corrcoef(scores[lag:], scores[:-lag])[0, 1] for lag in LAGS])


def garch_scores(x: np.ndarray, n_train: int) -> np.ndarray:
    model = arch_model(x, dist="t")
    fit = model.fit(last_obs=n_train, disp="off")
    mean, *_, freedom = fit.params
    scales = arch_model(x, dist="t").fix(fit.params).conditional_volatility
    return stats.t.logpdf(x, freedom, mean, scales * np.sqrt(1 - 2 / freedom))


def one_series(x: np.ndarray) -> np.ndarray:
    """The later half is held out, and scored given all the rows before each."""
    warnings.simplefilter("ignore")
    X = x[:, None]
    half = x.size // 2
    sampler = skq.QGaussianSampler(hurst=None, clustering=None, fit_method="mle")
    sampler.fit(X)
    draws = [sampler.sample(x.size, seed) for seed in range(20)]
    drawn = np.mean([correlations_of_sizes(each[:, 0]) for each in draws], axis=0)
    is_warned = bool(sampler.problems_[0])
    plain = skq.QGaussianSampler(fit_method="mle").fit(X[:half]).score_samples(X)
    scores = sampler.fit(X[:half]).score_samples(X), garch_scores(x, half)
    gains = [np.mean((each - plain)[half:]) for each in scores]
    return np.array([*correlations_of_sizes(x), *drawn, *gains, is_warned])


def real(rates: Path | None) -> None:
    found = np.array(Parallel(-1)(delayed(one_series)(x) for x in real_returns(rates).values()))
    rows = []
    for name, own in {"3 from `arch`": found[:3], "currencies": found[3:]}.items():
        if own.size:
            mean = own.mean(axis=0)
            lists = (", ".join(f"{each:.2f}" for each in part) for part in (mean[:3], mean[3:6]))
            miss = np.abs(own[:, :3] - own[:, 3:6]).mean()
            gains = (f"{each:+.3f}" for each in mean[6:8])
            rows.append([name, *lists, f"{miss:.3f}", *gains, int(own[:, 8].sum())])
    header = ["real", "drawn", "mean miss", "held-out gain", "that of GARCH", "warned of"]
    print_table([f"sizes at lags {LAGS}", *header], rows)


def one_search(q: float, hurst: float, seed: int) -> float:
    warnings.simplefilter("ignore")
    X = skq.QGaussianSampler(q, hurst=hurst).sample(3000, seed)
    grid = {"hurst": np.arange(hurst - 0.15, 0.99, 0.05)}
    search = GridSearchCV(skq.QGaussianSampler(fit_method="quantile"), grid, cv=3, refit=False)
    return search.fit(X).best_params_["hurst"]


def grid_search(_: object) -> None:
    rows = []
    for q in (1, 1.5):
        cells = []
        for hurst in (0.7, 0.9, 0.95):
            found = Parallel(-1)(delayed(one_search)(q, hurst, seed) for seed in range(20))
            cells.append(f"{np.mean(found):.3f}")
        rows.append([q, *cells])
    print_table(["mean choice at q", "H = 0.7", "H = 0.9", "H = 0.95"], rows)


if __name__ == "__main__":
    parts, paths = parts_asked(__doc__, [real, grid_search], ["--rates"])
    for part in parts:
        part(paths.rates)
