"""Right or warned, where the data is not ours? Wrong models, drawn at random over wide ranges.

Such data has no true q, so this judges what a user takes away. A number is wrong if it is over
three errors off, and by an amount that matters.

Usage: python benchmarks/sweep_wrong.py [TOOL ...] [--count N] [--first SEED] [--worst N]
"""

import argparse
import warnings
import zlib
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import wrong_peaks
import wrong_samples
import wrong_tables
from joblib import Parallel, delayed
from measure import print_table
from sweep import described
from wrong_samples import Case

TOOLS: dict[str, tuple[Callable[[str, np.random.Generator], Case], Any]] = {
    "tail_risk": (wrong_samples.tail_risk, wrong_samples.OF_RISK),
    "estimate_q": (wrong_samples.estimate_q, wrong_samples.FAMILIES),
    "fit_skewed": (wrong_samples.fit_skewed, wrong_samples.INDEPENDENT),
    "fit_profile": (wrong_peaks.profile, wrong_peaks.FAMILIES),
    "fit_histogram": (wrong_peaks.histogram, wrong_peaks.FAMILIES),
    "MultivariateQGaussian": (wrong_tables.joint, wrong_tables.FAMILIES),
}


class Outcome(NamedTuple):
    seed: int
    crash: str = ""
    is_warned: bool = False
    wrong: str = ""  # which numbers are
    is_shown: bool = False  # the data itself contradicts the result


def draw(tool: str, family: str, seed: int) -> Case:
    rng = np.random.default_rng([zlib.crc32(f"{tool} {family}".encode()), seed])
    return TOOLS[tool][0](family, rng)


def attempt(tool: str, family: str, seed: int) -> Outcome:
    with warnings.catch_warnings(action="ignore"):
        case = draw(tool, family, seed)
        try:
            with warnings.catch_warnings(record=True, action="always") as caught:
                result = case.run()
        except Exception as error:
            if isinstance(error, ValueError) and "too few" in str(error):
                return Outcome(seed, is_warned=True)
            return Outcome(seed, crash=repr(error))
        if foreign := [each for each in caught if each.category.__name__ != "EstimateWarning"]:
            return Outcome(seed, crash=str(foreign[0].message))
        verdict = case.judge(result)
    return Outcome(seed, "", bool(caught), ", ".join(verdict.wrong), verdict.is_shown)


def row_of(outcomes: list[Outcome]) -> list[str]:
    silent = [each for each in outcomes if each.wrong and not each.is_warned]
    right = [each for each in outcomes if not (each.wrong or each.crash or each.is_shown)]
    shares = [
        np.mean([bool(each.crash) for each in outcomes]),
        np.mean([each.is_warned for each in outcomes]),
        sum(each.is_shown for each in silent) / len(outcomes),
        sum(not each.is_shown for each in silent) / len(outcomes),
        np.mean([each.is_warned for each in right]),
    ]
    return [f"{share:.1%}" for share in shares]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tools", nargs="*", help=f"any of {', '.join(TOOLS)}; by default all")
    parser.add_argument("--count", type=int, default=500, help="problems of each family")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--worst", type=int, default=2, help="faults shown of each family")
    arguments = parser.parse_args()
    seeds = range(arguments.first, arguments.first + arguments.count)
    rows = []
    for tool in arguments.tools or TOOLS:
        for family in TOOLS[tool][1]:
            outcomes = Parallel(-1)(delayed(attempt)(tool, family, seed) for seed in seeds)
            rows.append([f"`{tool}`", family, *row_of(outcomes)])
            faults = [
                e for e in outcomes if e.crash or (e.wrong and e.is_shown and not e.is_warned)
            ]
            for each in faults[: arguments.worst]:
                settings = described(draw(tool, family, each.seed).settings)
                fault = each.crash or each.wrong
                print(f"draw({tool!r}, {family!r}, {each.seed}): {fault}; {settings}")
    silent = ["silently wrong, though the data shows it", "silently wrong, and it does not"]
    print_table(["tool", "family", "crashed", "warned of", *silent, "false alarms"], rows)


if __name__ == "__main__":
    main()
