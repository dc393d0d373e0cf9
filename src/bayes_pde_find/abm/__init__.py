"""The lattice model: agents that move and divide, at most one to a site."""

from .model import PROTOCOLS, LatticeModel

__all__ = ["PROTOCOLS", "LatticeModel"]
