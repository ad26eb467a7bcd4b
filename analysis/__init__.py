"""Benchmarks, scaling studies and the paper's figures. Run from the checkout with ``python -m``."""
