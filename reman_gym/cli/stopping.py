"""Ending a command promptly on Ctrl-C or SIGTERM, also inside a long compiled call."""

import gc
import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import FrameType

from reman_gym.files.atomic import discard_unfinished

GRACE_SECONDS = 1.0  # for the command to unwind by itself

_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
_SHOW_CURSOR = "\x1b[?25h"  # progress bars hide it
_finishing = threading.Event()


@contextmanager
def stopping_promptly() -> Iterator[None]:
    """Turn a signal to stop into KeyboardInterrupt, and end the process with 128 + the signal's number.

    Python runs a signal's handler only between its own instructions, never inside a kernel. But it writes the
    signal's number to a socket at once, and kernels release the interpreter lock, so a thread can step in.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    received: list[int] = []

    def interrupt(number: int, _: FrameType | None) -> None:
        received.append(number)
        raise KeyboardInterrupt

    listener, alarm = socket.socketpair()
    alarm.setblocking(False)
    # A signal that is ignored, as under nohup, or that the calling program handles, stays so.
    usual = (signal.SIG_DFL, signal.default_int_handler)
    handlers = {number: signal.signal(number, interrupt) for number in _SIGNALS if signal.getsignal(number) in usual}
    old_alarm = signal.set_wakeup_fd(alarm.fileno(), warn_on_full_buffer=False)

    def restore() -> None:
        if alarm.fileno() >= 0:
            signal.set_wakeup_fd(old_alarm)
            for number, handler in handlers.items():
                signal.signal(number, handler)
            alarm.close()

    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=restore)  # a signal to a forked child must not end its parent
    threading.Thread(target=_watch, args=(listener, set(handlers)), name="watchdog", daemon=True).start()
    try:
        yield
    finally:
        restore()
        if received:
            discard_unfinished()
            gc.freeze()  # the watchdog cannot interrupt the last collection, which takes seconds after torch
            sys.exit(128 + received[0])


def let_finish() -> None:
    """The command has heard the signal, and may take its time to write what it has. Another signal ends it."""
    _finishing.set()


def _watch(listener: socket.socket, numbers: set[int]) -> None:
    """Wait for a signal. If the process is still there after the grace, clean up and end it."""
    with listener:
        while signalled := listener.recv(1):
            if signalled[0] in numbers:
                time.sleep(GRACE_SECONDS)
                if not _finishing.is_set():
                    break
                _finishing.clear()
    if signalled:
        discard_unfinished()
        with suppress(OSError, ValueError):
            if sys.stderr.isatty():
                os.write(sys.stderr.fileno(), f"{_SHOW_CURSOR}\n".encode())
        os._exit(128 + signalled[0])
