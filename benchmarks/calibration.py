"""How `calibrate` scales with jobs and replications: python benchmarks/calibration.py (6 minutes).

Memory is the peak resident size of a process of its own, as Linux reports it.
"""

import subprocess
import sys
from functools import partial

from measure import duration, median_times, print_table

import skq

ONE_RUN = """
import resource, skq
skq.calibrate(n_replications={}, random_state=0)
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""


def peak_megabytes(n_replications: int) -> int:
    command = [sys.executable, "-c", ONE_RUN.format(n_replications)]
    return round(int(subprocess.check_output(command)) * 1024 / 1e6)


def main() -> None:
    runs = [partial(skq.calibrate, n_jobs=n_jobs, random_state=0) for n_jobs in (1, 2)]
    one, two = median_times(*runs, rounds=3)
    row = duration(one), duration(two), f"{one / two:.2f}"
    print_table(["default calibration, one job", "two jobs", "ratio"], [row])
    rows = ((k, f"{peak_megabytes(k)} MB") for k in (64, 256, 1024))
    print_table(["replications", "peak memory of a worker, with Python"], rows)


if __name__ == "__main__":
    main()
