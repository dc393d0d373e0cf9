"""The lattice model: agents that move and divide, at most one to a site."""

from .model import CASES, PROTOCOLS, LatticeModel

__all__ = ["CASES", "PROTOCOLS", "LatticeModel"]
