"""The `sysid-reproduce` command."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from reproductions import SOURCE_KEYS
from sysid_core.cli.console import Parser, add_seed_and_jobs, run_guarded


def main(argv: Sequence[str] | None = None) -> int:
    """Run `sysid-reproduce` and return its exit status."""
    parser = Parser(
        prog="sysid-reproduce",
        description="Regenerate published tables, with a verdict on every printed number.",
    )
    add = parser.add_argument
    add("sources", nargs="*", metavar="SOURCE", help=f"{', '.join(SOURCE_KEYS)} (default: all)")
    add(
        "--table",
        action="append",
        default=[],
        metavar="ID",
        help="only this table, such as 3.24 or text-ex1; the folder's other results are kept",
    )
    add("--out", type=Path, default=Path("results"), metavar="DIR", help="default: results")
    add_seed_and_jobs(parser)
    args = parser.parse_intermixed_args(argv)
    return run_guarded(parser.prog, lambda: _run(args))


def _run(args: argparse.Namespace) -> None:
    from reproductions.output.folder import update_folder
    from reproductions.output.listing import listing
    from reproductions.regenerate import select

    fresh = update_folder(args.out, select(args.sources, args.table), args.seed, args.jobs)
    print(listing(fresh.cells))
    print(f"\nCauses, settings and figures: {args.out / 'index.html'}")
