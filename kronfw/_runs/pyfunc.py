"""The loader that logged MLflow models name. They hold this module's path, so it must not move."""

from functools import cache
from typing import Any

from kronfw._model.saving import load_model


def _load_pyfunc(path: str) -> Any:
    _let_the_server_read_csv()
    return load_model(path)


@cache
def _let_the_server_read_csv() -> None:
    """Infer the types of a CSV where the signature has none, as `mlflow models predict` does.

    Our signatures name the columns and leave their type as Any, because with Double MLflow refuses
    whole numbers. Its server has no hook for parsing, and fails on any CSV with such a signature.
    """
    from mlflow.pyfunc import scoring_server
    from mlflow.types.schema import AnyType

    parse = scoring_server.parse_csv_input

    def parse_untyped_too(csv_input: Any, schema: Any = None) -> Any:
        untyped = schema and all(isinstance(column.type, AnyType) for column in schema.inputs)
        return parse(csv_input) if untyped else parse(csv_input, schema)

    scoring_server.parse_csv_input = parse_untyped_too
