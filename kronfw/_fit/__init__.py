"""The paper's Algorithm 1, and the choices round it. Start at pipeline.py."""
