"""Lets other programs find all outlets on a Linux machine that has no network.

liblsl does not multicast on Linux's loopback. Up to 1.17 it then asks only 127.0.0.1, on a port that all
outlets share, and only one of them gets the query. The relay takes that query and repeats it to all. They
answer the asking program directly.
"""

import socket
import sys
import threading
from contextlib import suppress

_LOOPBACK = "127.0.0.1"
_ALL_HOSTS = "224.0.0.1"
_QUERY_PORT = 16571
_LONGEST_QUERY = 65536
"""Bytes."""
_POLL_SECONDS = 0.2


class QueryRelay:
    def __init__(self) -> None:
        self._stopped = threading.Event()

    def start(self) -> None:
        if sys.platform == "linux":
            threading.Thread(target=self._run, name="LSL query relay", daemon=True).start()

    def stop(self) -> None:
        self._stopped.set()

    def _run(self) -> None:
        # If another program holds the port alone, the outlets are still found as liblsl allows.
        with suppress(OSError), socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as relay:
            relay.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            relay.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, socket.inet_aton(_LOOPBACK))
            # Outlets bind to every address, and Linux prefers the socket that names this one.
            relay.bind((_LOOPBACK, _QUERY_PORT))
            relay.settimeout(_POLL_SECONDS)
            while not self._stopped.is_set():
                with suppress(TimeoutError):
                    relay.sendto(relay.recv(_LONGEST_QUERY), (_ALL_HOSTS, _QUERY_PORT))
