"""Penalties: Ψ, Ψ' and the subordinator of each. Importing this imports neither numba nor sympy."""

from bayesnc.penalties.base import Penalty
from bayesnc.penalties.catalogue import PENALTIES, penalty

__all__ = ["PENALTIES", "Penalty", "penalty"]
