"""Ensemble in, candidate equations out, without solving any of them."""
