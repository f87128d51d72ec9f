"""A real MLflow server, and a proxy in front of it that makes the faults."""

import datetime
import http.client
import http.server
import os
import re
import socket
import ssl
import subprocess
import sys
import threading
import time
import urllib.request
from contextlib import contextmanager, suppress
from pathlib import Path

import pandas as pd
import psutil
import pytest


@pytest.fixture
def server(client, tmp_path, wait_until):
    """A server on the shared store: its port, and a function that kills it."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    options = f"--host 127.0.0.1 --port {port} --workers 1 --backend-store-uri".split()
    process = psutil.Popen(
        [sys.executable, "-m", "mlflow", "server", *options, client.tracking_uri],
        cwd=tmp_path,
        env=os.environ | {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )

    def kill():
        with suppress(psutil.NoSuchProcess):
            for member in [*process.children(recursive=True), process]:
                member.kill()
        process.wait()

    def answers():
        with suppress(OSError), urllib.request.urlopen(f"http://127.0.0.1:{port}/health", None, 5):
            return True

    try:
        wait_until(answers)
        yield port, kill
    finally:
        kill()


@contextmanager
def proxy(port, refusal=lambda: None, tls=None):
    """Pass requests on to this port, unless ``refusal`` gives a status to answer with."""

    class Handler(http.server.BaseHTTPRequestHandler):
        def relay(self):
            body, status, answer = (
                self.rfile.read(int(self.headers["Content-Length"] or 0)),
                refusal(),
                b"",
            )
            if not status:
                onward = http.client.HTTPConnection("127.0.0.1", port)
                onward.request(self.command, self.path, body, dict(self.headers))
                with onward.getresponse() as response:
                    status, answer = response.status, response.read()
            self.send_response(status)
            self.send_header("Content-Length", str(len(answer)))
            self.end_headers()
            self.wfile.write(answer)

        do_GET = do_POST = do_PUT = relay

        def log_message(self, *_):
            pass

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as front:
        if tls:
            front.socket = tls.wrap_socket(front.socket, server_side=True)
        threading.Thread(target=front.serve_forever, daemon=True).start()
        yield f"tracking.uri=http{'s' * bool(tls)}://127.0.0.1:{front.server_port}"
        front.shutdown()


def test_a_busy_server_loses_nothing_and_a_dead_one_no_labels(
    command, server, planes_file, during_the_fit, tmp_path, monkeypatch
):
    (port, kill), busy_until, refused = server, [0], []

    def refusal():
        if not busy_until:  # the first request after the fit starts two seconds of refusals
            busy_until.append(time.monotonic() + 2)
        if time.monotonic() < busy_until[0]:
            refused.append(503 if refused else 429)
            return refused[-1]
        return None

    during_the_fit(busy_until.clear)
    with proxy(port, refusal) as uri:
        done = command(planes_file, uri, "tracking.rows=true")
    assert {*refused} == {429, 503}
    assert [(r.info.status, r.data.metrics["accuracy"]) for r in done.runs] == [("FINISHED", 1)]
    assert f"{uri.partition('=')[2]}/#/experiments/" in done.out
    assert len(pd.read_csv(next(tmp_path.glob("mlartifacts/**/labels.csv")))) == 90

    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "1")  # saves the test ten seconds
    during_the_fit(kill)
    done = command(planes_file, f"tracking.uri=http://127.0.0.1:{port}")
    assert done.status == 0
    assert done.err.count("Tracking failed") == 1
    (rescued,) = Path().glob("labels-*.csv")
    assert len(pd.read_csv(rescued)) == 90
    assert rescued.name in done.out


def test_a_server_that_is_down_or_silent_stops_the_run_before_the_fit(
    command, during_the_fit, monkeypatch
):
    monkeypatch.setattr("kronfw._runs.probe._TIMEOUT_SECONDS", 0.1)
    during_the_fit(pytest.fail)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        override = f"tracking.uri=http://me:secret@127.0.0.1:{silent.getsockname()[1]}"
        unanswered = command(override)
    for done in (unanswered, command(override)):
        assert done.status == 2
        assert "does not answer" in done.err
        assert "secret" not in done.err


def test_a_self_signed_certificate_is_named(command, tmp_path):
    from cryptography import x509
    from cryptography.hazmat.primitives import hashes, serialization
    from cryptography.hazmat.primitives.asymmetric import ec

    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.datetime.now(datetime.UTC)
    name, day = x509.Name.from_rfc4514_string("CN=127.0.0.1"), datetime.timedelta(1)
    unsigned = x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
    pem, plain = serialization.Encoding.PEM, serialization.NoEncryption()
    secret = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, plain)
    (tmp_path / "a.pem").write_bytes(secret + unsigned.sign(key, hashes.SHA256()).public_bytes(pem))
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(tmp_path / "a.pem")
    with proxy(None, lambda: 200, tls) as uri:
        done = command(uri)
    assert "certificate is not trusted (self" in done.err
    assert "MLFLOW_TRACKING_SERVER_CERT_PATH" in done.err


def test_a_server_gets_nothing_of_a_single_row_unless_asked(command, server, texts, tmp_path):
    rows, y = texts
    table = pd.DataFrame({"id": [f"patient{i}x" for i in range(60)], "text": rows})
    table["label"] = [f"illness{c}" for c in y]
    table["told"] = table["label"].where(table.index < 12)
    table.loc[0, "told"] = "illness1"  # a label error, which a warning names
    table.to_csv("notes.csv", index=False)
    table.assign(told="ILLNESS" + table["id"]).to_csv("bad.csv", index=False)
    keys = [f"tracking.uri=http://127.0.0.1:{server[0]}", "features=tfidf", "plots=true"]
    keys += ["known=told", "n_clusters=3", "k=2"]
    private = re.compile(r"patient\d|illness|frost|league|cash", re.I)

    def sent(run):
        files = list(tmp_path.glob(f"mlartifacts/*/{run.info.run_id}/*/*"))
        contents = [file.read_text() for file in files if file.suffix not in (".png", ".npz")]
        return {file.name for file in files}, f"{run.data.params}{run.data.tags}{contents}"

    done = command("input=notes.csv", *keys)
    names, content = sent(done.runs[0])
    assert "patient0x" in done.err
    assert not private.search(content)
    pictures = {"factors.png", "affinity.png", "eigenvalues.png"}
    assert names - {"convergence.png"} == {"config.yaml", "clusters.csv", "factors.npz", *pictures}
    assert done.runs[0].data.metrics["accuracy"] > 0.9
    assert len(pd.read_csv(next(Path().glob("labels-*.csv")))) == 60

    failed = command("input=bad.csv", *keys)
    assert private.search(failed.err)
    assert not private.search(sent(failed.runs[0])[1])

    names, content = sent(command("input=notes.csv", *keys, "tracking.rows=true").runs[0])
    assert {"labels.csv", "report.html", "embedding.png"} < names
    assert private.search(content)
