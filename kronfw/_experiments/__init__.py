"""Many jobs: sweeps and stored experiments, their runner, and the tables that they end in."""
