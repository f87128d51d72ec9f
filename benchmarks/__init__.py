"""Speed and memory, side by side with the peers. Run `python -m benchmarks --help`."""
