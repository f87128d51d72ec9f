"""What a sweep of twelve jobs is measured against: a loop over scikit-learn and MLflow."""

import itertools

import mlflow
import numpy as np
from sklearn.cluster import SpectralClustering
from sklearn.metrics import adjusted_mutual_info_score

if __name__ == "__main__":
    mlflow.set_tracking_uri("sqlite:///mlflow.db")
    for n_neighbors, seed in itertools.product((6, 10, 15), range(4)):
        rng = np.random.default_rng(seed)
        y = rng.integers(5, size=1_000)
        bases = rng.normal(size=(5, 6, 9))
        X = np.einsum("nd,ndw->nw", rng.normal(size=(len(y), 6)), bases[y])
        model = SpectralClustering(5, affinity="nearest_neighbors", n_neighbors=n_neighbors)
        with mlflow.start_run():
            mlflow.log_params(model.get_params())
            mlflow.log_metric("ami", adjusted_mutual_info_score(y, model.fit_predict(X)))
