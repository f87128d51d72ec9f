"""The loader that logged MLflow models name. They hold this module's path, so it must not move."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import pandas as pd

from kronfw._model.known_labels import class_column, has_classes
from kronfw._model.saving import load_model

_AS_WRITTEN: set[str] = set()  # the loaded models' columns of categories or texts


def _load_pyfunc(path: str) -> Any:
    _let_the_server_read_csv()
    model = load_model(path)
    kinds = model._state.preprocessor.column_kinds()
    _AS_WRITTEN.update(name for name in kinds if kinds[name] in ("categories", "texts"))
    return _WithClasses(model) if has_classes(model) else model


@dataclass(frozen=True)
class _WithClasses:
    """A model that was fitted with known labels answers with each row's class too."""

    model: Any

    def predict(self, X: Any) -> pd.DataFrame:
        labels = self.model.predict(X)
        return pd.DataFrame({"cluster": labels, "class": class_column(self.model, labels)})


@cache
def _let_the_server_read_csv() -> None:
    """Infer the types of a CSV where the signature has none, but leave names as they are.

    Our signatures name the columns and leave their type as Any, because with Double MLflow refuses
    whole numbers. Its server has no hook for parsing, and fails on any CSV with such a signature.
    """
    from mlflow import MlflowException
    from mlflow.protos.databricks_pb2 import BAD_REQUEST
    from mlflow.pyfunc import scoring_server
    from mlflow.types.schema import AnyType

    parse = scoring_server.parse_csv_input

    def parse_untyped_too(csv_input: Any, schema: Any = None) -> Any:
        untyped = schema and all(isinstance(column.type, AnyType) for column in schema.inputs)
        if not untyped:
            return parse(csv_input, schema)
        converters = dict.fromkeys(_AS_WRITTEN, lambda cell: cell or None)
        try:
            return pd.read_csv(csv_input, converters=converters)
        except ValueError as error:
            raise MlflowException(f"The input is not valid CSV: {error}", BAD_REQUEST) from error

    scoring_server.parse_csv_input = parse_untyped_too
