"""Object files that this process has built, so that a sweep compiles its sources once."""

import hashlib
import threading
from collections import OrderedDict
from collections.abc import Callable, Iterable

_LIMIT_BYTES = 64 << 20


class BuildCache:
    """Keyed by all that goes into a build, so an entry cannot be stale. The least used go first."""

    def __init__(self, limit_bytes: int = _LIMIT_BYTES) -> None:
        self._limit_bytes = limit_bytes
        self._built: OrderedDict[bytes, bytes] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, inputs: Iterable[bytes], build: Callable[[], bytes]) -> bytes:
        key = hashlib.sha256(b"".join(hashlib.sha256(each).digest() for each in inputs)).digest()
        with self._lock:
            if key in self._built:
                self._built.move_to_end(key)
                return self._built[key]
        built = build()  # outside the lock: two threads may build one thing, but neither waits
        with self._lock:
            self._built[key] = built
            while sum(map(len, self._built.values())) > self._limit_bytes:
                self._built.popitem(last=False)
        return built


OBJECTS = BuildCache()
