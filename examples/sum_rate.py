"""The sum rate against the SNR for every method, beside the proved optimum."""

import matplotlib.pyplot as plt

import mpi_admm

SNR_DB, DRAWS = [0, 5, 10, 15, 20], 100
METHODS = {
    "adaptive": ("Default", "o-"),
    "wmmse": ("WMMSE", "x--"),
    "rzf": ("Regularised zero-forcing", "^-."),
    "zf": ("Zero-forcing", "v:"),
    "mrt": ("Matched filter", "s-"),
}


def sweep(algorithm: str) -> mpi_admm.SweepResult:
    """Solve the same draws of one station with 4 antennas and 4 users, at each SNR."""
    return mpi_admm.run_sweep(
        "rayleigh:1,4", problem="rate", algorithm=algorithm, snr_db=SNR_DB, realizations=DRAWS
    )


bound = sweep("global").bound.mean(axis=1)  # no beams do better, and some come within 1%
figure, (whole, close) = plt.subplots(1, 2, figsize=(7.2, 3.6), layout="constrained")
whole.plot(SNR_DB, bound, color="0.75", linewidth=5, label="Proved upper bound")
for algorithm, (name, look) in METHODS.items():
    rates = sweep(algorithm).objective.mean(axis=1)
    whole.plot(SNR_DB, rates, look, markersize=4, label=name)
    close.plot(SNR_DB, 100 * rates / bound, look, markersize=4)
whole.set(xlabel="SNR (dB)", ylabel="Mean sum rate (bit/s/Hz)")
close.set(xlabel="SNR (dB)", ylabel="Share of the bound (%)", ylim=(85, 100))
figure.suptitle(f"4 users and 4 antennas, over {DRAWS} Rayleigh draws")
figure.legend(loc="outside lower center", ncols=3, frameon=False)
figure.savefig("sum_rate.png", dpi=150)
