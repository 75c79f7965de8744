"""tail_risk beside its peers: held-out loss, warnings, tomorrow's risk and speed.

Usage: python benchmarks/risk.py [--rates FILE] [PART ...]
FILE is a CSV of daily exchange rates, with a date column first. The manual says where to get it.
"""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import scenarios
from measure import median_times, parts_asked, print_table
from real_samples import currency_returns, series, tables
from scipy import stats

import skq

Returns = dict[str, np.ndarray]
SHARES = (0.01, 0.001)
DAYS = (250, 1000, 3000)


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


def by(**options: str) -> object:
    return lambda x: skq.tail_risk(x, SHARES, dependence="none", **options).value_at_risk


def pinball(x: np.ndarray, quantiles: np.ndarray) -> np.ndarray:
    misses = x[:, None] - quantiles
    return np.mean(misses * (SHARES - (misses < 0).astype(float)), axis=0)


def held_out(returns: Returns) -> None:
    """Fit to random days. The loss on the others is its excess over the best in hindsight."""
    rivals = {
        "`tail_risk`": by(),
        'the same with `fit_to="all"`': by(fit_to="all"),
        'the same with `fit_to="tail"`': by(fit_to="tail"),
        'the same with `method="quantile"`': by(method="quantile"),
        'the same with `method="medcouple"`': by(method="medcouple"),
        "the observed quantile": lambda x: np.quantile(x, SHARES),
        "a Gaussian": lambda x: stats.norm.ppf(SHARES, x.mean(), x.std()),
        "a generalised Pareto law": pareto_quantiles,
    }
    rng = np.random.default_rng(0)
    excess = {(name, n): [] for name in rivals for n in DAYS}
    for x in returns.values():
        for n in DAYS * 30:
            train, test = np.split(rng.permutation(x), [n])
            best = pinball(test, np.quantile(test, SHARES))
            for name, rival in rivals.items():
                excess[name, n].append(pinball(test, rival(train)) / best - 1)
    rows = (
        [name, *(f"{own:.1%}" for n in DAYS for own in np.mean(excess[name, n], axis=0))]
        for name in rivals
    )
    print_table(["", *(f"{n:,} days, {p:.1%}" for n in DAYS for p in SHARES)], rows)
    for n in DAYS:
        change = np.subtract(excess["`tail_risk`", n], excess['the same with `fit_to="all"`', n])
        print(
            f'{n} days, less "all": {change.mean(axis=0).round(4)} ± {stats.sem(change).round(4)}'
        )


def steadied(x: np.ndarray) -> np.ndarray:
    volatility = np.sqrt(pd.Series(x**2).ewm(alpha=0.06, min_periods=50).mean().shift())
    return (x / volatility).dropna().to_numpy()


def alarms(returns: Returns) -> None:
    """Both tails of real series. A tail is off if its breaches fail a binomial test at 1%."""
    columns = [x for source in tables() for x in source.series.values()]
    kinds = {
        "returns": list(returns.values()),
        "steadied returns": [steadied(x) for x in returns.values()],
        "table columns": [x for x in columns if x.size >= 400 and np.unique(x).size >= 50],
    }
    rows = []
    for kind, own in kinds.items():
        for p in (0.05, 0.01):
            risks = [
                skq.tail_risk(x, p, tail=tail, nan_policy="omit")
                for x in own
                for tail in ("lower", "upper")
            ]
            quiet = [risk for risk in risks if not risk.problems]
            n_own = sum(risk.n_fitted < risk.n for risk in risks)
            n_off = sum(stats.binomtest(risk.breaches, risk.n, p).pvalue < 0.01 for risk in quiet)
            rows.append([kind, f"{p:.0%}", len(risks), n_own, len(risks) - len(quiet), n_off])
    print_table(["", "p", "tails", "with their own fit", "warned of", "off, with no warning"], rows)

    rng = np.random.default_rng(0)
    windows = [x[k : k + 2500] for x in returns.values() for k in range(0, x.size - 2500, 250)]
    for name, X in {
        "real": np.transpose(windows),
        "independent": scenarios.clean(1.4, (2500, 5000), rng),
    }.items():
        found = np.mean(["memory" in own for own in skq.estimate_q(X).problems])
        print(f"memory is reported for {found:.2%} of {X.shape[1]} {name} series of 2,500 days")


def wild_ends(returns: Returns) -> None:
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
        steady = steadied(x)
        pasts = [steady[:start] for start in range(1000, steady.size, 250)]
        risks = [skq.tail_risk(past) for past in pasts]
        cells = []
        for quoted in (
            [risk.value_at_risk for risk in risks],
            [skq.tail_risk(past, fit_to="all").value_at_risk for past in pasts],
            [risk.observed_value_at_risk for risk in risks],
        ):
            limits = np.repeat(quoted, 250)
            breaches = steady[1000:] < limits[: steady.size - 1000]
            pvalue = stats.binomtest(breaches.sum(), breaches.size, 0.01).pvalue
            cells.append(f"{breaches.mean():.2%}{'' if pvalue > 0.05 else ' (off)'}")
        rows.append([name, *cells])
    print_table(
        ["series", "`value_at_risk`", 'with `fit_to="all"`', "`observed_value_at_risk`"], rows
    )


def speed(returns: Returns) -> None:
    """The peer is the part of the work that every call has: the fit to all the values."""
    rng = np.random.default_rng(0)
    samples = {
        "S&P 500": returns["sp500"][:2500],
        "t(4)": rng.standard_t(4, 2500),
        "steadied S&P 500": steadied(returns["sp500"])[:2500],
        "a wall": rng.exponential(size=2500),
    }
    rows = []
    for name, x in samples.items():
        ours, bare, peer = median_times(
            lambda x=x: skq.tail_risk(x),
            lambda x=x: skq.estimate_q(x, method="mle", dependence="serial"),
            lambda x=x: stats.t.fit(x),
        )
        rows.append([name, skq.tail_risk(x).n_fitted, f"{ours / bare:.2f}", f"{ours / peer:.2f}"])
    print_table(["2,500 values", "values fitted", "time over `estimate_q`", "over `t.fit`"], rows)


def main() -> None:
    parts, paths = parts_asked(__doc__, [held_out, alarms, wild_ends, tomorrow, speed], ["--rates"])
    warnings.simplefilter("ignore")
    returns = real_returns(paths.rates)
    for part in parts:
        part(returns)


if __name__ == "__main__":
    main()
