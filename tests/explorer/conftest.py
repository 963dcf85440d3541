import json
import subprocess
from collections.abc import Callable, Iterator

import pytest


@pytest.fixture
def explore(program) -> Iterator[Callable[..., int]]:
    """Starts explorers on loopback, giving each one's port, and checks that they stop cleanly."""
    servers = []

    def start(*arguments: object) -> int:
        command = [str(word) for word in (program.path, "explore", *arguments, "--json")]
        servers.append(subprocess.Popen(command, stdout=subprocess.PIPE))
        return json.loads(servers[-1].stdout.readline())["port"]

    yield start
    for server in servers:
        server.terminate()
        assert server.wait(60) == 0
