"""Make every kind of call in threads, from a cold start, and then again one by one."""

import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from threadpoolctl import threadpool_info, threadpool_limits

import mpi_admm


def call(job):
    kind, seed = job
    if kind == "sweep":
        found = mpi_admm.run_sweep(shared, sinr_db=seed, solver="newton")
        return found.objective, found.effort["local_solves"]
    if kind == "drawn":
        problem = mpi_admm.generate_problem(f"hex:{seed % 3 + 1}", realizations=3)
        found = mpi_admm.balance_sinr(problem, solver="newton")
    else:
        algorithm, solver = kind
        problem = mpi_admm.generate_problem("paper-2", seed=seed)
        found = mpi_admm.minimize_power(problem, algorithm=algorithm, solver=solver)
    return found.objective, found.beamformers, found.effort["local_solves"]


def blas_threads():
    return {x["filepath"]: x["num_threads"] for x in threadpool_info() if x["user_api"] == "blas"}


shared = mpi_admm.generate_problem(realizations=20)
kinds = ("adaptive", "newton"), ("adaptive", "clarabel"), ("central", "clarabel"), "sweep", "drawn"
jobs = [(kind, seed) for kind in kinds for seed in range(8)]
threadpool_limits(2)
limits = blas_threads()
sys.setswitchinterval(1e-5)
with ThreadPoolExecutor(8) as pool:
    together = list(pool.map(call, jobs))
np.testing.assert_equal(together, [call(job) for job in jobs])
assert limits.items() <= blas_threads().items()

# The warnings of one thread are heard while another is in a conic solve.
heard, sent = [], 0
warnings.simplefilter("always")
warnings.showwarning = lambda message, *_: heard.append(str(message))
solving = threading.Thread(target=call, args=[jobs[8]])
solving.start()
while solving.is_alive():
    warnings.warn("mine", stacklevel=1)
    sent += 1
    solving.join(0.001)
assert heard.count("mine") == sent
