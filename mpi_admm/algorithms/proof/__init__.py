"""Feasible points and bounds, from any algorithm's beam directions. docs/method.md has the proofs."""
