"""The other tools that experiments and benchmarks set beside kronfw. No fit of kronfw uses them."""

from kronfw._peers.clusterers import PEERS

__all__ = ["PEERS"]
