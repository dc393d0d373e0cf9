"""`paper.cache`, under its released name."""

from ..paper.cache import cached, code_digest

__all__ = ["cached", "code_digest"]
