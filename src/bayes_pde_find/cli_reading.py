"""The command line's flags for reading data. Each is the keyword of `read` of the same name."""

import argparse


def add_reading_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("reading the data").add_argument
    add("--t-column", metavar="NAME", help="the time column")
    add("--x-column", metavar="NAME", help="the position column")
    add("--u-column", metavar="NAME,...", help="the density column, or one for each replicate")
    add("--replicate-column", metavar="NAME", help="the column that labels the replicates")
    add("--sheet", metavar="NAME", help="the worksheet")
    add("--decimal", metavar="MARK", help="the decimal mark: . or ,")
    add("--encoding", metavar="NAME", help="the text encoding, such as cp1250")
