"""The ways from a graph and its eigenvectors to labels."""

import kronfw
from kronfw_plugins.partitioners.kmeans import KMeans
from kronfw_plugins.partitioners.search import Search


@kronfw.hookimpl
def kronfw_partitioners() -> dict[str, type]:
    return {"search": Search, "kmeans": KMeans}
