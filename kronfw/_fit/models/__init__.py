"""What a cluster is: a subspace, or a region."""

from kronfw._fit.models.base import ClusterModel
from kronfw._fit.models.regions import Regions
from kronfw._fit.models.subspaces import Subspaces

__all__ = ["ClusterModel", "Regions", "Subspaces"]
