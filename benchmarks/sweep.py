"""Right or warned? Problems with a known answer, each setting drawn at random over a wide range.

Usage: python benchmarks/sweep.py [KIND ...] [--count N] [--first SEED]
With --count 1 it shows that one problem in full.
"""

import argparse
import warnings
import zlib
from typing import Any, NamedTuple

import numpy as np
import sweep_curves
import sweep_samples
from joblib import Parallel, delayed
from measure import print_table
from sweep_samples import FAR, Trial

KINDS = {
    "estimate_q": sweep_samples.estimate_q,
    "fit_histogram": sweep_curves.histogram,
    "fit_profile": sweep_curves.profile,
    "tail_risk": sweep_samples.tail_risk,
    "MultivariateQGaussian": sweep_samples.joint,
}
WORST_SHOWN = 5


class Outcome(NamedTuple):
    seed: int
    is_plain: bool  # a plain fit from the truth did well
    crash: str = ""
    doubt: str = ""  # the problems, or the refusal
    miss: float = 0.0  # the greatest, in errors
    missed: str = ""  # which quantity has it


def draw(kind: str, seed: int) -> Trial:
    return KINDS[kind](np.random.default_rng([zlib.crc32(kind.encode()), seed]))


def attempt(kind: str, seed: int) -> Outcome:
    with warnings.catch_warnings(action="ignore"):
        trial = draw(kind, seed)
        outcome = Outcome(seed, trial.is_plain())
        try:
            with warnings.catch_warnings(record=True, action="always") as caught:
                result = trial.run()
            if foreign := [each for each in caught if each.category.__name__ != "EstimateWarning"]:
                return outcome._replace(crash=str(foreign[0].message))
            if caught:
                problems = getattr(result, "problems", None) or result.problems_
                return outcome._replace(doubt=", ".join(problems))
            misses = trial.misses(result)
        except Exception as error:
            if isinstance(error, ValueError) and "too few" in str(error):
                return outcome._replace(doubt="refused")
            return outcome._replace(crash=repr(error))
    sizes = {name: np.inf if np.isnan(miss) else miss for name, miss in misses.items()}
    missed = max(sizes, key=sizes.__getitem__)
    return outcome._replace(miss=sizes[missed], missed=missed)


class Shares(NamedTuple):
    crashed: float
    warned: float
    wrong: float  # of the results with no warning
    needless: float  # of the problems that a plain fit solves: lost or warned of


def shares_of(outcomes: list[Outcome]) -> Shares:
    unwarned = [each for each in outcomes if not (each.crash or each.doubt)]
    return Shares(
        crashed=np.mean([bool(each.crash) for each in outcomes]),
        warned=np.mean([bool(each.doubt) for each in outcomes]),
        wrong=np.mean([each.miss > FAR for each in unwarned]),
        needless=np.mean([bool(each.doubt) for each in outcomes if each.is_plain]),
    )


def described(settings: dict[str, Any]) -> str:
    return " ".join(
        f"{k}={v:.3g}" if isinstance(v, float) else f"{k}={v}" for k, v in settings.items()
    )


def print_worst(kind: str, outcomes: list[Outcome], count: int) -> None:
    crashed = [(each, each.crash) for each in outcomes if each.crash]
    by_miss = sorted(outcomes, key=lambda each: -each.miss)
    wrong = [(e, f"{e.missed} is {e.miss:.1f} errors off") for e in by_miss if e.miss > FAR]
    needless = [
        (each, f"needless: {each.doubt}") for each in outcomes if each.doubt and each.is_plain
    ]
    for outcome, what in crashed[:count] + wrong[:count] + needless[:count]:
        print(f"{what}: {described(draw(kind, outcome.seed).settings)}")
        print(f"    python benchmarks/sweep.py {kind} --count 1 --first {outcome.seed}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", help=f"any of {', '.join(KINDS)}; by default all")
    parser.add_argument("--count", type=int, default=3000, help="problems of each kind")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--worst", type=int, default=WORST_SHOWN, help="cases shown of each fault")
    arguments = parser.parse_args()
    seeds = range(arguments.first, arguments.first + arguments.count)
    rows = []
    for kind in arguments.kinds or KINDS:
        if arguments.count == 1:
            trial = draw(kind, arguments.first)
            result = trial.run()
            print(described(trial.settings), result, described(trial.misses(result)), sep="\n")
            continue
        outcomes = Parallel(-1)(delayed(attempt)(kind, seed) for seed in seeds)
        print_worst(kind, outcomes, arguments.worst)
        rows.append([f"`{kind}`", *(f"{share:.2%}" for share in shares_of(outcomes))])
    if rows:
        wrong = f"over {FAR} errors off, of the unwarned"
        print_table(["", "crashed", "warned of", wrong, "lost or warned of, of the solvable"], rows)


if __name__ == "__main__":
    main()
