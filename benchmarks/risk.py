"""tail_risk beside its peers: held-out loss, warnings, coverage, tomorrow's risk and speed.

Usage: python benchmarks/risk.py [--rates FILE] [PART ...]
FILE is a CSV of daily exchange rates, with a date column first. The manual says where to get it.
"""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import scenarios
from measure import median_times, parts_asked, print_table
from real_samples import currency_returns, series
from scipy import stats

import skq

Returns = dict[str, np.ndarray]
SHARES = (0.01, 0.001)
GARCH = [(0.1, 0.89), (0.05, 0.94), (0.12, 0.83)]


def real_returns(rates: Path | None) -> Returns:
    found = {name: 100 * series(f"{name} returns") for name in ("sp500", "nasdaq", "wti")}
    if rates:
        found |= {name: x.dropna().to_numpy() for name, x in currency_returns(rates).items()}
    return found


def pareto_quantiles(x: np.ndarray) -> np.ndarray:
    """By a generalised Pareto law, beyond the 10% quantile."""
    threshold = np.quantile(x, 0.1)
    shape, _, scale = stats.genpareto.fit(threshold - x[x < threshold], floc=0)
    return threshold - stats.genpareto.isf(np.divide(SHARES, 0.1), shape, scale=scale)


def by(method: str) -> object:
    return lambda x: skq.tail_risk(x, method=method, dependence="none").fit.distribution.ppf(SHARES)


def pinball(x: np.ndarray, quantiles: np.ndarray) -> np.ndarray:
    misses = x[:, None] - quantiles
    return np.mean(misses * (SHARES - (misses < 0).astype(float)), axis=0)


def held_out(returns: Returns) -> None:
    """Fit to random days. The loss on the others is its excess over the best in hindsight."""
    rivals = {
        "`tail_risk`": by("mle"),
        'the same with `method="quantile"`': by("quantile"),
        'the same with `method="medcouple"`': by("medcouple"),
        "the observed quantile": lambda x: np.quantile(x, SHARES),
        "a Gaussian": lambda x: stats.norm.ppf(SHARES, x.mean(), x.std()),
        "a generalised Pareto law": pareto_quantiles,
    }
    rng = np.random.default_rng(0)
    excess = {(name, n): [] for name in rivals for n in (250, 1000)}
    for x in returns.values():
        for n in (250, 1000) * 30:
            train, test = np.split(rng.permutation(x), [n])
            best = pinball(test, np.quantile(test, SHARES))
            for name, rival in rivals.items():
                excess[name, n].append(pinball(test, rival(train)) / best - 1)
    rows = (
        [name, *(f"{own:.0%}" for n in (250, 1000) for own in np.mean(excess[name, n], axis=0))]
        for name in rivals
    )
    print_table(["", "250 days, 1%", "250 days, 0.1%", "1,000 days, 1%", "1,000 days, 0.1%"], rows)


def alarms(returns: Returns) -> None:
    rng = np.random.default_rng(0)
    rows = []
    for p in (0.025, 0.01, 0.001):
        true = [
            np.mean(skq.tail_risk(scenarios.clean(q, (n, 500), rng), p).problems.astype(bool))
            for q in (1, 1.4, 1.8)
            for n in (250, 2500)
        ]
        real = [
            skq.tail_risk(x, p, tail=t).problems
            for x in returns.values()
            for t in ("lower", "upper")
        ]
        warned = f"{sum(map(bool, real))} of {len(real)}"
        rows.append([f"{p:.1%}", f"{np.mean(true):.1%}", f"{max(true):.1%}", warned])
    print_table(["p", "true samples warned of", "at worst", "real tails warned of"], rows)
    windows = [x[k : k + 2500] for x in returns.values() for k in range(0, x.size - 2500, 250)]
    for name, X in {
        "real": np.transpose(windows),
        "independent": scenarios.clean(1.4, (2500, 5000), rng),
    }.items():
        found = np.mean(["memory" in own for own in skq.estimate_q(X).problems])
        print(f"memory is reported for {found:.2%} of {X.shape[1]} {name} series of 2,500 days")


def coverage(returns: Returns) -> None:
    """The truth is the fit of all the series at once."""
    rng = np.random.default_rng(0)
    found = {n: [] for n in (250, 1000, 5000)}
    for alpha, beta in GARCH:
        X = scenarios.garch((5000, 600), rng, alpha=alpha, beta=beta)
        truth = skq.tail_risk(X, axis=None, dependence="none")
        for n, own in found.items():
            shares = []
            for dependence in ("serial", "none"):
                risk = skq.tail_risk(X[:n], dependence=dependence)
                for of in ("value_at_risk", "expected_shortfall"):
                    low, high = risk.confidence_interval(of=of)
                    shares.append(
                        np.mean((low <= getattr(truth, of)) & (getattr(truth, of) <= high))
                    )
            own.append(shares)
    rows = (
        [f"{n:,}", *(f"{each.min():.0%} to {each.max():.0%}" for each in np.transpose(own)[:3])]
        for n, own in found.items()
    )
    print_table(["days", "value at risk", "shortfall", 'value at risk under "none"'], rows)
    for method in ("mle", "quantile"):
        risks = [skq.tail_risk(x, method=method) for x in returns.values()]
        ratios = [risk.confidence_interval()[0] / risk.value_at_risk for risk in risks]
        print(
            f"{method}: the wild end is {min(ratios):.2f} to {max(ratios):.2f} times the estimate"
        )


def tomorrow(returns: Returns) -> None:
    """The manual's recipe, fitted anew every 250 days to the past alone."""
    rows = []
    for name, x in returns.items():
        volatility = np.sqrt(pd.Series(x**2).ewm(alpha=0.06, min_periods=50).mean().shift())
        steady = (x / volatility).dropna().to_numpy()
        starts = range(1000, steady.size, 250)
        risks = [skq.tail_risk(steady[:start]) for start in starts]
        cells = []
        for field in ("value_at_risk", "observed_value_at_risk"):
            limits = np.repeat([getattr(risk, field) for risk in risks], 250)
            breaches = steady[1000:] < limits[: steady.size - 1000]
            pvalue = stats.binomtest(breaches.sum(), breaches.size, 0.01).pvalue
            cells.append(f"{breaches.mean():.2%}{'' if pvalue > 0.05 else ' (off)'}")
        rows.append([name, *cells])
    print_table(["series", "`value_at_risk`", "`observed_value_at_risk`"], rows)


def speed(returns: Returns) -> None:
    x = returns["sp500"][:2500]
    ours, peer = median_times(lambda: skq.tail_risk(x), lambda: stats.t.fit(x))
    print(f"\n2,500 values take {ours / peer:.2f} of the time of scipy.stats.t.fit")


def main() -> None:
    parts, paths = parts_asked(__doc__, [held_out, alarms, coverage, tomorrow, speed], ["--rates"])
    warnings.simplefilter("ignore")
    returns = real_returns(paths.rates)
    for part in parts:
        part(returns)


if __name__ == "__main__":
    main()
