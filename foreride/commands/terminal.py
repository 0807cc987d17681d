"""Talking to the person who waits for a command. Results go to stdout, and everything else to stderr."""

import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import typer


def printable(text: str) -> str:
    """Text from a file or a caller must not start a line of its own, or steer the terminal."""
    return text if text.isprintable() else "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def say(text: str) -> None:
    typer.echo(printable(text), err=True)


def prepare_kernels() -> None:
    from controller.dispatcher import kernels_cached, warm_up

    if not kernels_cached():
        say("Compiling the dispatcher for this machine. It happens once, and can take a minute.")
        # The compiler would swallow a KeyboardInterrupt, and there is nothing to clean up yet.
        handler = signal.signal(signal.SIGINT, signal.SIG_DFL)
        try:
            warm_up()
        finally:
            signal.signal(signal.SIGINT, handler)


@contextmanager
def progress_bar(description: str, total: int) -> Iterator[Callable[[int], None]]:
    """Gives the function to tell how much is done. The bar shows on a terminal only, and goes when it ends."""
    if not sys.stderr.isatty():
        yield lambda done: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), MofNCompleteColumn(), TimeRemainingColumn()
    console = Console(stderr=True)
    with Progress(*columns, console=console, transient=True, redirect_stdout=sys.stdout.isatty()) as bar:
        task = bar.add_task(printable(description), total=total)
        yield lambda done: bar.update(task, completed=done)


def interrupt_on_signals() -> None:
    """Treat SIGTERM and a closed terminal like Ctrl-C, which works even if the shell started us in the background."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGTERM, lambda *_: signal.raise_signal(signal.SIGINT))
    if signal.getsignal(signal.SIGHUP) is not signal.SIG_IGN:
        signal.signal(signal.SIGHUP, lambda *_: signal.raise_signal(signal.SIGINT))
