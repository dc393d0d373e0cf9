"""Faults that the data reveal. Each is set aside, with a warning that says how to keep it.

`mend` takes them in turn: wild `values`, black, dim and bright `images`, `jumps`, and odd `wells`.
Those need no equation. `fit.suspects` finds what only a solution shows.
"""
