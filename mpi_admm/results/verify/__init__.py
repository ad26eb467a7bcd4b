"""An independent check of an answer. It takes plain arrays, and shares no code with the solvers."""

from .checks import Finding, verify
from .statement import Claim, Instance

__all__ = ["Claim", "Finding", "Instance", "verify"]
