"""
Reproducing the paper
=====================

Redo the figures and tables of de Santa Helena, Nascimento and Gerhardt, Physica A 435 (2015).

Run ``python examples/reproduce_paper.py [--output FOLDER] [--small] [--jobs N]``.
At full size it takes about two minutes on two cores. docs/paper.md discusses the results.

.. image:: /images/paper_figures.png
"""

# sphinx_gallery_thumbnail_path = "images/paper_figures.png"

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import skq

TABLE_1 = np.array([[0.20177750, 0.28213917, 0.08314083], [0.17071450, 0.38767097, -0.00837164]])
TABLE_2_Q = np.array([0, 1.04, 1.69])
TABLE_2 = {
    0.5: ["0.115 (0.015)", "0.206 (0.012)", "0.358 (0.011)"],
    0.567: ["0.117 (0.012)", "0.205 (0.012)", "0.349 (0.012)"],
}
SAMPLE_SIZES = {1.04: 700_000, 1.45: 200_000, 5 / 3: 100_000}


def z_of(q: np.ndarray) -> np.ndarray:
    return (q - 1) / (3 - q)


def paper_sd(q: np.ndarray, n: int) -> np.ndarray:
    return np.exp(0.5) * 0.5 ** np.maximum(q - 5 / 3, 0) / np.sqrt(n)


def print_table(title: str, header: list[str], rows: list[list]) -> None:
    print(f"\n{title}\n")
    for cells in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, cells)) + " |")


def figures(calibration: skq.Calibration, path: Path) -> None:
    figure, (one, two, three) = plt.subplots(1, 3, figsize=(13, 4), layout="constrained")
    skq.plotting.plot_calibration(calibration, ax=one)
    skq.plotting.plot_calibration("paper", ax=one).set_title("Figure 1")

    z, m = z_of(calibration.q_values), calibration.mean[:, 1]
    two.plot((z[1:] + z[:-1]) / 2, np.diff(m) / np.diff(z), "o", markersize=3, label="simulated")
    fine = np.linspace(z[0], z[-1], 2000)
    for name, (below, above) in (("refitted", calibration.coefficients), ("paper", TABLE_1)):
        a, b, c = np.where(fine < 0.5, below[:, None], above[:, None])
        slope = (b + 2 * c * fine) / np.cosh(a + b * fine + c * fine**2) ** 2
        two.plot(fine, slope, color="C0" if name == "refitted" else "C1", linewidth=1, label=name)
    two.axvline(0.5, color="grey", linestyle="--", linewidth=1)
    two.set(title="Figure 2", xlabel="Z", ylabel="dm / dZ")
    two.legend()

    shown, fine = calibration.q_values > -2.1, np.linspace(-2, 2.75, 200)
    for n, sd in zip(calibration.sample_sizes, calibration.std.T, strict=True):
        (dots,) = three.plot(calibration.q_values[shown], sd[shown], "o", ms=3, label=f"N = {n}")
        three.plot(fine, paper_sd(fine, n), color=dots.get_color(), linewidth=1)
    three.set(title="Figure 3, with the paper's formula", xlabel="q", ylabel="sd of m")
    three.legend()
    figure.savefig(path)


def table_1(calibration: skq.Calibration) -> None:
    rows = [
        [branch, source, *(f"{value:.4f}" for value in coefficients[index])]
        for index, branch in enumerate(["q < 5/3", "q > 5/3"])
        for source, coefficients in (("paper", TABLE_1), ("skq", calibration.coefficients))
    ]
    print_table("Table 1", ["branch", "source", "a", "b", "c"], rows)
    grid = calibration.q_values
    for name in ("paper", "exact"):
        gap = np.abs(calibration.tail_weight(grid) - skq.tail_weight(grid, calibration=name))
        print(f"Largest distance in m to the {name} curve: {gap.max():.4f}")


def errors(calibration: skq.Calibration) -> None:
    print("\nError law A * B^(q - 5/3): A = {:.2f}, B = {:.2f}".format(*calibration.error_law))
    sizes, rows = calibration.sample_sizes, []
    for wanted in (0, 1, 5 / 3, 2, 2.2, 2.5, 2.7):
        row = np.abs(calibration.q_values - wanted).argmin()
        q, measured = calibration.q_values[row], (calibration.std[row] * np.sqrt(sizes)).mean()
        rows.append([f"{value:.2f}" for value in (q, measured, paper_sd(q, 1))])
    print_table("The sd of m, times sqrt(N)", ["q", "skq", "paper's formula"], rows)
    pvalues = calibration.shapiro_pvalue
    print(f"\nNormality is rejected at 5% in {np.sum(pvalues < 0.05)} of {pvalues.size} cells")
    print(f"(for q < -10: {np.sum(pvalues[calibration.q_values < -10] < 0.05)} of {sizes.size}).")


def right_weights(
    q: float, n: int, k: int, rng: np.random.Generator, **options: object
) -> np.ndarray:
    return skq.right_medcouple(skq.QGaussianSampler(np.full(k, q), **options).sample(n, rng))


def table_2(n: int, k: int, rng: np.random.Generator) -> None:
    rows = []
    for hurst, printed in TABLE_2.items():
        weights = [right_weights(q, n, k, rng, hurst=hurst, method="cholesky") for q in TABLE_2_Q]
        rows.append([hurst, "paper", *printed])
        rows.append([hurst, "skq", *(f"{m.mean():.3f} ({m.std(ddof=1):.3f})" for m in weights)])
    print_table("Table 2", ["H", "source", *(f"q = {q:g}" for q in TABLE_2_Q)], rows)


def marginal_under_memory(n: int, k: int, rng: np.random.Generator) -> None:
    exponents, rows = (0.5, 0.567, 0.7, 0.8, 0.9), []
    for method in ("cholesky", "copula"):
        weights = [right_weights(1.69, n, k, rng, hurst=h, method=method) for h in exponents]
        rows.append([method, *(f"{skq.q_from_tail_weight(m.mean()):.2f}" for m in weights)])
    print_table("The q read from q = 1.69", ["method", *(f"H = {h}" for h in exponents)], rows)


def convergence(n: int, k: int, rng: np.random.Generator, path: Path) -> None:
    weights = np.concatenate([right_weights(1.33, n, k, rng) for _ in range(16)])
    counts = np.unique(np.geomspace(4, weights.size, 200).astype(int))
    sd = np.array([weights[:count].std(ddof=1) for count in counts])
    band = 1.96 / np.sqrt(2 * (counts - 1))
    figure, ax = plt.subplots(figsize=(6, 3.5), layout="constrained")
    ax.fill_between(counts, sd[-1] * (1 - band), sd[-1] * (1 + band), alpha=0.2, label="95% band")
    ax.semilogx(counts, sd, base=2, label="from the first K")
    ax.axhline(paper_sd(np.array(1.33), n), color="C1", linewidth=1, label="paper's formula")
    ax.set(xlabel="replications K", ylabel="sd of m", title=f"q = 1.33, N = {n}")
    ax.legend()
    figure.savefig(path)
    print(
        f"\nsd of m at K = {k}: {weights[:k].std(ddof=1):.4f}; at K = {weights.size}: {sd[-1]:.4f}"
    )


def sample_sizes() -> None:
    rows = [
        [f"{q:.2f}", f"{printed:,}"]
        + [
            f"{round(skq.required_sample_size(q, 0.01, calibration=c), -3):,}"
            for c in ("exact", "paper")
        ]
        for q, printed in SAMPLE_SIZES.items()
    ]
    print_table(
        "Values for a standard error of 0.01", ["q", "paper", "exact", "paper's formula"], rows
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, default=Path("output"), help="folder for figures")
    parser.add_argument("--small", action="store_true", help="a quick, rough run")
    parser.add_argument("--jobs", type=int, default=-1, help="workers; all cores by default")
    arguments = parser.parse_args()
    arguments.output.mkdir(parents=True, exist_ok=True)
    n, k = (2**9, 16) if arguments.small else (2**14, 256)
    rng = np.random.default_rng(0)

    calibration = skq.calibrate(
        None, [n // 2, n, 2 * n], k, n_jobs=arguments.jobs, random_state=rng
    )
    figures(calibration, arguments.output / "paper_figures.png")
    table_1(calibration)
    errors(calibration)
    convergence(n, k, rng, arguments.output / "paper_convergence.png")
    table_2(2 * n, k, rng)
    marginal_under_memory(n, k // 4, rng)
    sample_sizes()
    print(f"\nSaved the figures in {arguments.output}")


if __name__ == "__main__":
    main()
