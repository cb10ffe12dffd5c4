"""Reruns the figures in docs/results.md: `python -m benchmarks [NAME...]`."""
