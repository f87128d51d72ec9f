"""Times kronfw and its peers on the same features and cores, and writes a page for each suite."""

import argparse
from pathlib import Path

from benchmarks.suites import SUITES


def main() -> None:
    listing = "\n".join(f"  {name:10}{suite.__doc__}" for name, suite in SUITES.items())
    parser = argparse.ArgumentParser(
        "python -m benchmarks",
        description=__doc__,
        epilog=f"suites:\n{listing}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("suites", nargs="*", help="all by default")
    parser.add_argument("--mnist", help="a copy of MNIST; by default it is downloaded from OpenML")
    parser.add_argument("--results", type=Path, default=Path("results"), help="the pages' folder")
    options = parser.parse_args()
    if unknown := set(options.suites) - set(SUITES):
        parser.error(f"there is no suite {', '.join(unknown)}")
    options.results.mkdir(parents=True, exist_ok=True)
    for name in options.suites or SUITES:
        lines = []
        for line in SUITES[name](options):
            print(line, flush=True)
            lines.append(f"{line}\n")
        print()
        (options.results / f"benchmark-{name}.md").write_text("".join(lines), encoding="utf-8")


if __name__ == "__main__":
    main()
