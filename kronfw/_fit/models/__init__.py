"""What a cluster is: a subspace, a flat, or a region."""

from kronfw._fit.models.base import ClusterModel
from kronfw._fit.models.flats import Flats
from kronfw._fit.models.regions import Regions
from kronfw._fit.models.subspaces import Subspaces

__all__ = ["ClusterModel", "Flats", "Regions", "Subspaces"]
