"""Tests of what a chapter's text says, on the results that its cells have just computed."""

from .page import say

NOT_BORNE_OUT = "This run differs from the text"


def expect(holds: object, finding: str) -> None:
    """Do nothing if a finding `holds`, and otherwise say so in one line.

    A build of the book at the paper's scale fails on any such line.

    Args:
        holds: The finding, as a test of the results.
        finding: A few words that name it.
    """
    if not holds:
        say(f"**{NOT_BORNE_OUT}**, which says that {finding}.")
