"""Penalties: Ψ, Ψ' and the subordinator of each. Importing this does not import numba."""

from bayesnc.penalties.catalogue import PENALTIES, Penalty, penalty

__all__ = ["PENALTIES", "Penalty", "penalty"]
