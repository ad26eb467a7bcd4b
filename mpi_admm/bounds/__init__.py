"""Feasible points and bounds, from any algorithm's beam directions; see docs/method.md."""
