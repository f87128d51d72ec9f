"""What a cluster is: a flat or a region. Both families are fitted by the EM in ``em.py``."""
