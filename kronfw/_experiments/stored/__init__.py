"""``experiment=NAME``: a stored sweep, declared in conf/experiment with the figures to match."""
