"""The ways to turn the self-representation into a graph."""

import kronfw
from kronfw_plugins.affinities.angular import Angular
from kronfw_plugins.affinities.plain import Plain
from kronfw_plugins.affinities.topq import TopQ


@kronfw.hookimpl
def kronfw_affinities() -> dict[str, type]:
    return {"topq": TopQ, "plain": Plain, "angular": Angular}
