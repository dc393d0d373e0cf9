"""A search for a flag finds its place in the manual."""

import re
from typing import Any

from docutils import nodes
from sphinx import addnodes

COMMANDS = "book/commands"
FLAG = re.compile(r"--[a-z][a-z-]*")


def index_flags(app: Any, tree: Any) -> None:
    """Enter each flag in the index. Only there does a search heed the dashes."""
    if app.env.docname != COMMANDS:
        return
    # A flag is defined in the first column of a table, or else where it is first named.
    defining = [code for row in tree.findall(nodes.row) for code in row[0].findall(nodes.literal)]
    places: dict[str, Any] = {}
    for code in [*defining, *tree.findall(nodes.literal)]:
        for flag in FLAG.findall(code.astext()):
            places.setdefault(flag, code)
    for flag, code in places.items():
        anchor = f"flag{flag[1:]}"
        entry = addnodes.index(entries=[("single", flag, anchor, "main", None)])
        code.parent.insert(0, [entry, nodes.target(ids=[anchor])])
