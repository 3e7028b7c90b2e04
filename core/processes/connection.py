"""The pipe format between a process and its child: each message is a pickle, after its length."""

import pickle
from contextlib import suppress
from queue import SimpleQueue
from typing import IO, Any

_HEADER_BYTES = 8


class Connection:
    """One end of a pair of pipes. One thread runs `listen`, and one other thread may send."""

    def __init__(self, incoming: IO[bytes], outgoing: IO[bytes]) -> None:
        self._incoming, self._outgoing = incoming, outgoing
        self.inbox: SimpleQueue[bytes] = SimpleQueue()
        """Still pickled, because unpickling may import or raise, and `listen` must do neither."""

    def send(self, message: Any) -> None:
        """Blocks while the pipe is full. If the other process has ended, the message is dropped."""
        pickled = pickle.dumps(message, protocol=5)
        with suppress(OSError, ValueError):
            self._outgoing.write(len(pickled).to_bytes(_HEADER_BYTES, "little"))
            self._outgoing.write(pickled)
            self._outgoing.flush()

    def receive(self, timeout: float | None = None) -> Any:
        """The next message. Raises `queue.Empty` if none arrives within `timeout` seconds."""
        return pickle.loads(self.inbox.get(timeout=timeout))

    def listen(self) -> None:
        """Read messages into `inbox` until the other process closes its end."""
        with self._incoming as pipe:
            while size := int.from_bytes(pipe.read(_HEADER_BYTES), "little"):
                if len(pickled := pipe.read(size)) == size:
                    self.inbox.put(pickled)
