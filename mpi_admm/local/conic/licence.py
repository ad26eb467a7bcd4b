"""Whether MOSEK can run, and what to say when it cannot."""

from collections.abc import Collection
from functools import cache

LICENCE_MEND = (
    "Put a licence at ~/mosek/mosek.lic or name it in MOSEKLM_LICENSE_FILE, "
    'or use `solver="clarabel"` or `solver="newton"`.'
)
LICENCE_ERRORS = range(1000, 1029)
_NO_TOKEN = 1016


@cache
def mosek_obstacle() -> str | None:
    """Return why this process cannot use MOSEK, or None if it can. That takes a token."""
    try:
        import mosek
    except ImportError:
        return "the mosek package is not installed"
    try:
        with mosek.Task() as task:
            task.putintparam(mosek.iparam.license_wait, mosek.onoffkey.off)
            task.optimize()  # an empty task is linear, and takes the base feature alone
        with mosek.Env() as environment:  # which does not wait either
            environment.checkoutlicense(mosek.feature.pton)
    except mosek.Error as error:
        if int(error.errno) == _NO_TOKEN:
            return "no licence token is left"
        return f"no usable licence, error {int(error.errno)}"
    return None


def loss(codes: Collection[int]) -> str:
    """Describe a licence that failed after the run began."""
    return f"MOSEK lost its licence during the run (error {min(codes)})"


def loss_notes(codes: Collection[int]) -> list[str]:
    """Return the note on a run that went on without MOSEK, if it did."""
    return [f"{loss(codes)}, so Clarabel took over on the ranks that lost it."] if codes else []
