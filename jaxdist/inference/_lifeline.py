"""Plain connections between the processes of a run, on which each learns that another has gone.

JAX ends a process without a word if the others do not come, and waits for minutes if one fails.
So the processes first meet here, on the coordinator's own port, and keep those connections.
"""

import atexit
import os
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from jaxdist._errors import InputError

_RETRY, _GREETING = 0.2, 5.0  # seconds


class _Runs:
    """How many runs of a sampler this process has begun and ended, and others ended for good."""

    begun = ended = 0
    left: dict[int, int] = {}  # noqa: RUF012


@contextmanager
def shared_run() -> Iterator[None]:
    """Work that needs every connected process."""
    _Runs.begun += 1
    _check()
    yield
    _Runs.ended = _Runs.begun


def meet(coordinator: str, bind_address: str, processes: int, index: int, timeout: float) -> None:
    """Wait until all processes are there. From then on, this one ends if another fails."""
    deadline = time.monotonic() + timeout
    try:
        others = (
            {0: _call(coordinator, index, deadline)}
            if index
            else _host(bind_address, processes, deadline)
        )
    except OSError as error:
        cause = (
            f"not all had come after {timeout:g} seconds"
            if isinstance(error, TimeoutError)
            else error
        )
        raise InputError(
            f"Process {index} could not join the others at {coordinator}: {cause}. Check that all "
            f"{processes} were started with this address, and that its port is free and reachable."
        ) from None
    for other, line in others.items():
        line.settimeout(None)
        threading.Thread(target=_watch, args=(other, line), daemon=True).start()
    atexit.register(_leave, list(others.values()))


def _address(text: str) -> tuple[str, int]:
    host, _, port = text.rpartition(":")
    return host.strip("[]"), int(port)


def _remaining(deadline: float) -> float:
    if (left := deadline - time.monotonic()) <= 0:
        raise TimeoutError
    return left


def _host(address: str, processes: int, deadline: float) -> dict[int, socket.socket]:
    greetings, others = {f"jaxdist {k}".encode(): k for k in range(1, processes)}, {}
    family = socket.getaddrinfo(*_address(address), type=socket.SOCK_STREAM)[0][0]
    with socket.create_server(_address(address), family=family, backlog=processes) as server:
        while greetings:
            server.settimeout(_remaining(deadline))
            line = server.accept()[0]
            line.settimeout(_GREETING)
            with suppress(OSError, KeyError):  # anything else that calls is ignored
                others[greetings.pop(line.recv(64))] = line
    for line in others.values():
        line.sendall(b"+")
    return others


def _call(address: str, index: int, deadline: float) -> socket.socket:
    while True:
        seconds = _remaining(deadline)
        with suppress(OSError):
            line = socket.create_connection(_address(address), seconds)
            break
        time.sleep(_RETRY)
    line.sendall(f"jaxdist {index}".encode())
    if line.recv(1) != b"+":
        raise ConnectionError("process 0 gave up, or has another process with this index")
    return line


def _leave(lines: list[socket.socket]) -> None:
    for line in lines:
        with suppress(OSError):
            line.sendall(str(_Runs.ended).encode())


def _watch(other: int, line: socket.socket) -> None:
    said = b""
    with suppress(OSError):
        said = line.recv(64)
    _Runs.left[other] = int(said) if said else -1
    _check()


def _check() -> None:
    """End at once, since the main thread may be waiting for the other inside compiled code."""
    for other, ended in list(_Runs.left.items()):
        if ended < _Runs.begun:
            print(
                f"Error: process {other} has stopped, so this one stops too. See its output.",
                file=sys.stderr,
                flush=True,
            )
            os._exit(2)
