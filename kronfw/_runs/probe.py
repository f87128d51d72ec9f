"""Finds out at once that a tracking server is down, where MLflow would retry."""

import os
import re

import requests

_TIMEOUT_SECONDS = 4


def probe(uri: str) -> None:
    """Any answer will do, as MLflow itself checks the credentials."""
    insecure = os.environ.get("MLFLOW_TRACKING_INSECURE_TLS", "").lower() in ("true", "1")
    verify = os.environ.get("MLFLOW_TRACKING_SERVER_CERT_PATH") or not insecure
    certificate = os.environ.get("MLFLOW_TRACKING_CLIENT_CERT_PATH")
    address = f"{uri.rstrip('/')}/health"
    try:
        requests.get(address, timeout=_TIMEOUT_SECONDS, verify=verify, cert=certificate)
    except requests.exceptions.SSLError as error:
        untrusted = re.search(r"certificate verify failed: ([\w -]+)", str(error))
        if untrusted:
            raise ValueError(
                f"its certificate is not trusted ({untrusted[1].strip()}). "
                "MLFLOW_TRACKING_SERVER_CERT_PATH names a file of certificates to trust"
            ) from error
        raise ValueError("no secure connection could be made. It may speak only http://") from error
