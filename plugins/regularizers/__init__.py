"""The penalties R(C)."""

import kronfw
from kronfw_plugins.regularizers.block_diagonal import BlockDiagonal
from kronfw_plugins.regularizers.elastic_net import ElasticNet
from kronfw_plugins.regularizers.frobenius import Frobenius
from kronfw_plugins.regularizers.l1 import L1
from kronfw_plugins.regularizers.l1_nuclear import L1Nuclear
from kronfw_plugins.regularizers.logdet import LogDet
from kronfw_plugins.regularizers.nonnegative import NonNegative
from kronfw_plugins.regularizers.nuclear import Nuclear
from kronfw_plugins.regularizers.smooth import Smooth
from kronfw_plugins.regularizers.trace_lasso import TraceLasso
from kronfw_plugins.regularizers.zero import Zero


@kronfw.hookimpl
def kronfw_regularizers() -> dict[str, type]:
    return {
        "frobenius": Frobenius,
        "l1": L1,
        "nuclear": Nuclear,
        "elastic_net": ElasticNet,
        "l1_nuclear": L1Nuclear,
        "logdet": LogDet,
        "trace_lasso": TraceLasso,
        "nonnegative": NonNegative,
        "smooth": Smooth,
        "block_diagonal": BlockDiagonal,
        "none": Zero,
    }
