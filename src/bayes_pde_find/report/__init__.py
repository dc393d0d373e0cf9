"""The self-contained HTML report of a fit."""

from .page import render

__all__ = ["render"]
