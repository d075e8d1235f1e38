import os

# One thread a worker: BLAS threads would fight the other workers, and may change the rounding.
for _variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(_variable, "1")

if __name__ == "__main__":
    from builders.commands import app
    from designdb.cli.runner import run

    run(app, "python -m builders")
