"""Measures kronfw and its peers. Each suite prints its tables, and can put them in the manual."""

import argparse
import os
from pathlib import Path

from benchmarks import manual
from benchmarks.suites import ACCURACY, NEEDING_CHECKOUT, NEEDING_DATA, NEEDING_SETS, SPEED

_SUITES = SPEED | NEEDING_CHECKOUT | ACCURACY


def main() -> None:
    options = _options()
    options.results.mkdir(parents=True, exist_ok=True)
    for name in options.suites:
        lines = []
        for line in _SUITES[name](options):
            print(line, flush=True)
            lines.append(f"{line}\n")
        print()
        text = "".join(lines)
        (options.results / f"benchmark-{name}.md").write_text(text, encoding="utf-8")
        if options.write:
            manual.write(name, text, options.results)


def _options() -> argparse.Namespace:
    listing = "\n".join(f"  {name:14}{suite.__doc__}" for name, suite in _SUITES.items())
    parser = argparse.ArgumentParser(
        "python -m benchmarks",
        description=__doc__,
        epilog=f"suites:\n{listing}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("suites", nargs="+")
    parser.add_argument(
        "--data",
        type=Path,
        default=os.environ.get("KRONFW_DATA"),
        help="the folder of public data sets; by default KRONFW_DATA",
    )
    parser.add_argument("--mnist", help="by default that folder's copy, or else OpenML's")
    parser.add_argument("--pie", help="CMU PIE, at 32 × 32; by default that folder's copy")
    parser.add_argument("--sets", type=Path, help="labelled sets; by default that folder's suite/")
    parser.add_argument("--against", type=Path, help="another checkout, to time beside this one")
    parser.add_argument("--you", type=Path, help="a checkout of ChongYou/subspace-clustering")
    parser.add_argument("--rounds", type=int, default=3, help="the least, for each contender")
    parser.add_argument("--draws", type=int, help="seeds, in place of a suite's own number")
    parser.add_argument("--results", type=Path, default=Path("results"), help="the pages' folder")
    parser.add_argument("--write", action="store_true", help="put the tables in the manual")
    options = parser.parse_args()
    if options.data:
        options.mnist = options.mnist or str(options.data / "mnist.npz")
        options.pie = options.pie or str(options.data / "pie.npz")
        options.sets = options.sets or options.data / "suite"
    chosen = set(options.suites)
    if unknown := chosen - set(_SUITES):
        parser.error(f"there is no suite {', '.join(unknown)}")
    if not options.data and (needy := chosen & set(NEEDING_DATA)):
        parser.error(f"{', '.join(needy)} needs --data")
    if not options.sets and (needy := chosen & set(NEEDING_SETS)):
        parser.error(f"{', '.join(needy)} needs --data or --sets")
    if not options.against and (needy := chosen & set(NEEDING_CHECKOUT)):
        parser.error(f"{', '.join(needy)} needs --against")
    if "lassos" in chosen and not options.you:
        parser.error("lassos needs --you")
    return options


if __name__ == "__main__":
    main()
