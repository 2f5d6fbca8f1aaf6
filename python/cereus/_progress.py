"""The progress bar of one call to `Run.evolve`."""

import sys
import time
import warnings
from typing import Any

# A call that is over sooner shows no bar, unless one was asked for.
_DELAY_SECONDS = 0.5


def _has_viewer() -> bool:
    return "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())


class Bar:
    """A bar of tqdm: a widget in a notebook that has ipywidgets, and otherwise a line of text."""

    def __init__(self, wanted: bool | None) -> None:
        self._is_wanted = _has_viewer() if wanted is None else wanted
        self._due = time.monotonic() + (0 if wanted else _DELAY_SECONDS)
        self._bar: Any = None

    def show(self, share: float, place: str) -> None:
        """Moves the bar to the `share` of the call that is done."""
        if self._bar is None and self._is_wanted and time.monotonic() >= self._due:
            with warnings.catch_warnings():
                # Without ipywidgets it warns, and then does well enough with text.
                warnings.simplefilter("ignore")
                from tqdm.auto import tqdm
            layout = "{percentage:3.0f}%|{bar}| {desc} [{elapsed}<{remaining}]"
            self._bar = tqdm(total=1.0, initial=share, desc=place, bar_format=layout, miniters=0)
        if self._bar is not None:
            self._bar.set_description_str(place, refresh=False)
            self._bar.update(share - self._bar.n)

    def close(self) -> None:
        """Leaves the bar as it stands."""
        if self._bar is not None:
            self._bar.close()
