"""Times kronfw and its peers on the same features and cores, and writes a page for each suite."""

import argparse
from pathlib import Path

from benchmarks.suites import SUITES, SUITES_OF_SETS
from benchmarks.targets import GROUPS


def main() -> None:
    suites = SUITES | SUITES_OF_SETS
    listing = "\n".join(f"  {name:14}{suite.__doc__}" for name, suite in suites.items())
    parser = argparse.ArgumentParser(
        "python -m benchmarks",
        description=__doc__,
        epilog=f"suites:\n{listing}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("suites", nargs="*", help="all by default")
    parser.add_argument("--mnist", help="a copy of MNIST; by default it is downloaded from OpenML")
    parser.add_argument("--sets", type=Path, help=f"a folder, for {', '.join(SUITES_OF_SETS)}")
    parser.add_argument("--pie", help="a copy of CMU PIE, at 32 × 32")
    parser.add_argument("--against", type=Path, help="another checkout, to time beside this one")
    parser.add_argument("--only", nargs="+", choices=GROUPS, help="some of the targets")
    parser.add_argument("--rounds", type=int, default=3, help="the least, for each contender")
    parser.add_argument("--results", type=Path, default=Path("results"), help="the pages' folder")
    options = parser.parse_args()
    if unknown := set(options.suites) - set(suites):
        parser.error(f"there is no suite {', '.join(unknown)}")
    if not options.sets and (needy := set(options.suites) & set(SUITES_OF_SETS)):
        parser.error(f"{', '.join(needy)} needs --sets")
    options.results.mkdir(parents=True, exist_ok=True)
    for name in options.suites or (suites if options.sets else SUITES):
        lines = []
        for line in suites[name](options):
            print(line, flush=True)
            lines.append(f"{line}\n")
        print()
        (options.results / f"benchmark-{name}.md").write_text("".join(lines), encoding="utf-8")


if __name__ == "__main__":
    main()
