"""Ranks and messages. The only package that imports mpi4py, and only when given a communicator."""
