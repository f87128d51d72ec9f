"""The ways to turn the self-representation into a graph."""

import kronfw
from kronfw_plugins.affinities.topq import TopQ


@kronfw.hookimpl
def kronfw_affinities() -> dict[str, type]:
    return {"topq": TopQ}
