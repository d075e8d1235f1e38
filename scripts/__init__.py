"""Benchmarks and reproductions, each run as `python -m scripts.NAME`."""
