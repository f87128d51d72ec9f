"""Fast subspace clustering based on the Kronecker product."""

import lazy_loader

__version__ = "0.5.0"

# The names are listed in __init__.pyi and imported on first use, so that `--help` is instant.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
