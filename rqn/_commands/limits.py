"""The flags that limit the runs of a user's solver."""

from argparse import ArgumentParser

from rqn.compare._limits import DEFAULT_TIME_LIMIT


def add_limits(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--time-limit",
        type=float,
        default=DEFAULT_TIME_LIMIT,
        metavar="S",
        help="CPU seconds for each run (default: %(default)g)",
    )
    add(
        "--wall-limit",
        type=float,
        metavar="S",
        help="seconds after which a hung run is killed (default: 60 + 20 times the time limit)",
    )
    add("--workers", type=int, metavar="N", help="processes (default: one per processor)")
