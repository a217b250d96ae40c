"""Penalties: Ψ, Ψ' and the subordinator of each. Importing this does not import numba."""

from bayesnc.penalties.base import Penalty
from bayesnc.penalties.catalogue import PENALTIES, penalty

__all__ = ["PENALTIES", "Penalty", "penalty"]
