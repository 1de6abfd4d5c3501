"""A progress bar on a terminal, and nothing anywhere else."""

import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from verifier.report.escape import encodable, printable
from verifier.workers.isolate import Progress

_QUIET_SECONDS = 0.5


@contextmanager
def progress() -> Iterator[Progress | None]:
    """`with progress() as update: check(jobs, progress=update)`. Quick work shows no bar."""
    if sys.stderr is None or not sys.stderr.isatty():
        yield None
        return
    started = time.monotonic()
    draw: Progress | None = None
    with ExitStack() as stack:

        def update(done: int, total: int, what: str) -> None:
            nonlocal draw
            if time.monotonic() - started >= _QUIET_SECONDS:
                draw = draw or stack.enter_context(_bar())
                draw(done, total, what)

        yield update


@contextmanager
def _bar() -> Iterator[Progress]:
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, TextColumn, TimeElapsedColumn
    from rich.progress import Progress as Bar
    from rich.table import Column

    console = Console(stderr=True)
    what_column = Column(no_wrap=True, overflow="crop", ratio=1)
    # No refresh thread and no redirection: workers are forked while the bar is shown.
    with Bar(
        BarColumn(bar_width=16),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
        TextColumn("{task.description}", markup=False, table_column=what_column),
        console=console,
        auto_refresh=False,
        redirect_stdout=False,
        redirect_stderr=False,
        transient=True,
        expand=True,
    ) as bar:
        task = bar.add_task("", visible=False)

        def draw(done: int, total: int, what: str) -> None:
            label = encodable(printable(what), console.encoding)
            bar.update(task, completed=done, total=total, description=label, visible=True)
            bar.refresh()

        yield draw
