"""The server's guards, tried on a server that the test starts."""

import json
import time
from concurrent.futures import ThreadPoolExecutor
from http.client import HTTPConnection
from pathlib import Path

import pytest

JSON = {"Content-Type": "application/json"}


def ask(
    port: int, path: str, body: object = None, headers: dict | None = None
) -> tuple[int, bytes]:
    connection = HTTPConnection("127.0.0.1", port, timeout=120)
    data = body if body is None or isinstance(body, bytes) else json.dumps(body)
    connection.request("GET" if body is None else "POST", path, data, JSON | (headers or {}))
    response = connection.getresponse()
    return response.status, response.read()


@pytest.fixture
def port(explore, program) -> int:
    return explore(*program.quick)


def test_it_listens_on_loopback_only_and_keeps_its_port(program, port):
    listening = [
        line.split()
        for name in ("tcp", "tcp6")
        if (table := Path("/proc/net", name)).exists()
        for line in table.read_text().splitlines()
    ]
    assert [row[1] for row in listening if row[1].endswith(f":{port:04X}") and row[3] == "0A"] == [
        f"0100007F:{port:04X}"
    ]
    assert "cannot listen" in program.refusal("explore", "--port", port)


def test_other_hosts_origins_and_paths_are_refused(port):
    assert ask(port, "/")[0] == 200
    assert ask(port, "/api/survey", headers={"Origin": f"http://127.0.0.1:{port}"})[0] == 200
    for headers in (
        {"Host": "other.example"},
        {"Origin": "http://other.example"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
    ):
        assert ask(port, "/api/survey", headers=headers)[0] == 403
    Path("secret.txt").write_text("secret")
    for path in ("/secret.txt", "/../secret.txt", "/%2e%2e/secret.txt"):
        assert ask(port, path)[0] == 404


def test_requests_and_the_jobs_they_ask_for_are_bounded(port):
    assert ask(port, "/api/fit", b"{}", {"Content-Length": "100000000"})[0] == 413
    assert ask(port, "/api/fit", b"{}", {"Content-Encoding": "gzip"})[0] == 411
    assert ask(port, "/api/fit", b"{}", {"Content-Type": "text/plain"})[0] == 415
    for body in (
        b"[" * 30000,
        b"nonsense",
        {"slot": 9},
        {"options": {"spacing": 0.01}},
        {"options": {"output": "x.nc"}},
    ):
        assert ask(port, "/api/fit", body)[0] == 400
    assert b"no fit yet" in ask(port, "/api/view", {})[1]

    assert ask(port, "/api/fit", {"options": {}})[0] == 200
    for body in ({"alpha": 1e-30}, {"altitude": -5}, {"component": "<b>"}):
        assert ask(port, "/api/view", body)[0] == 400
    assert ask(port, "/api/view", {})[0] == 200


def test_a_long_refit_shows_progress_and_gives_way_to_a_newer_one(port):
    with ThreadPoolExecutor() as pool:
        slow = pool.submit(ask, port, "/api/fit", {"options": {"method": "ravat", "spacing": 0.25}})
        while json.loads(ask(port, "/api/progress")[1])["fraction"] == 0 and not slow.done():
            time.sleep(0.01)
        newer = json.loads(ask(port, "/api/fit", {"options": {"trend": 1}})[1])
    assert json.loads(slow.result()[1]) == {"superseded": True}
    assert newer["model"]["trend"] == 1
