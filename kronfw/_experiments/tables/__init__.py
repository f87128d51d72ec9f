"""The tables and curves that sweeps and experiments end in."""
