"""The package's version, which the build reads: the release, and a digest of the sources.

The digest tells apart two states of one release, so a notebook can ask for the very code that it
was built with, and a result records the very code that made it.
"""

import hashlib
from pathlib import Path

RELEASE = "0.3.0"
SOURCES = (".py", ".pyi", ".html", ".css", ".js")

digest = hashlib.sha256()
for path in sorted(Path(__file__).with_name("src").rglob("*")):
    if path.suffix in SOURCES:
        digest.update(path.read_text(encoding="utf-8").encode())  # as text, for any line ending
__version__ = f"{RELEASE}+s{digest.hexdigest()[:10]}"
