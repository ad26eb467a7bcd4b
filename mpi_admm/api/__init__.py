"""The public functions. ``mpi_admm`` exports them."""
