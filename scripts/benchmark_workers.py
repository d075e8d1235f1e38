"""How much faster two local workers build than one, by the wall clock. Needs two idle cores."""

import subprocess
import sys
import tempfile
import time

from scripts.timing import print_table


def build_seconds(jobs: int, n: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        command = f"-m builders build -c cd2 --d 6 --n {n} --jobs {jobs} --db".split()
        start = time.perf_counter()
        subprocess.run([sys.executable, *command, folder], check=True, capture_output=True)
        return time.perf_counter() - start


if __name__ == "__main__":
    build_seconds(1, "40")  # compile first
    one, two = (build_seconds(jobs, "41:80") for jobs in (1, 2))
    print_table(("one worker, s", "two workers, s", "ratio"), [(one, two, one / two)])
