"""The signals that end a batch job. They stop a run that has output with a checkpoint, and then end Python."""

import os
import signal
import threading
from types import FrameType

from . import _native

_SIGNALS = (signal.SIGTERM, signal.SIGHUP, signal.SIGUSR1, signal.SIGUSR2, signal.SIGXCPU)
# A token for each open run that has something to save.
_guarded: set[object] = set()


def _stop(number: int, _: FrameType | None) -> None:
    _native.note_signal(number)
    raise SystemExit(128 + number)


def _swap(old: object, new: "signal._HANDLER") -> None:
    """Replaces the handler `old` and no other. Python lets only its main thread do this."""
    if threading.current_thread() is threading.main_thread():
        for number in _SIGNALS:
            if signal.getsignal(number) == old:
                signal.signal(number, new)


def guard() -> object:
    """Handles the signals until the token that it gives is released."""
    _guarded.add(token := object())
    _swap(signal.SIG_DFL, _stop)
    return token


def release(token: object) -> None:
    """Gives the signals back, once no run needs them."""
    _guarded.discard(token)
    if not _guarded:
        _swap(_stop, signal.SIG_DFL)


def carry_on() -> None:
    """Forgets the last signal, since a main thread that starts more work has caught the exit."""
    if threading.current_thread() is threading.main_thread():
        _native.note_signal(0)


def exit_if_signal(reason: str | None) -> None:
    """Ends the thread of a run that one of the signals has stopped, as the handler ends the main thread."""
    for number in _SIGNALS:
        if number.name == reason:
            raise SystemExit(128 + number)


def _forget() -> None:
    _guarded.clear()
    release(None)


# The runs belong to the parent.
os.register_at_fork(after_in_child=_forget)
