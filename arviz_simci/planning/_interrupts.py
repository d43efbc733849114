"""Notice Ctrl-C even where a sampler catches it."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any


class Interrupts:
    """Remembers whether the user has asked to stop."""

    seen = False

    def noticing(self, function: Callable[..., Any]) -> Callable[..., Any]:
        """Wrap a function that may raise `KeyboardInterrupt`."""

        def call(*arguments: Any, **named: Any) -> Any:
            try:
                return function(*arguments, **named)
            except KeyboardInterrupt:
                self.seen = True
                raise

        return call

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Listen in on the signal's handler, which only the main thread can do."""
        handler = signal.getsignal(signal.SIGINT)
        if threading.current_thread() is not threading.main_thread() or not callable(handler):
            yield
            return
        signal.signal(signal.SIGINT, self.noticing(handler))
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, handler)
