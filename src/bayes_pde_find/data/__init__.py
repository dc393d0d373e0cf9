"""Replicated density profiles, and the files that hold them."""
