"""Messages for people. Results go to standard output, and everything here to standard error."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import click

from gma_jax.errors import InputError


def note(message: str) -> None:
    """Tell the user something that is not a result."""
    click.echo(message, err=True)


def warn(message: str) -> None:
    """Tell the user something that bears on trusting the result."""
    note(f"Warning: {message}")


@contextmanager
def writing(*outputs: Path, inputs: tuple[Path | None, ...] = ()) -> Iterator[None]:
    """Wrap the work that writes ``outputs``: protect the inputs beforehand, and name each file afterwards."""
    for output in outputs:
        if any(source and source.resolve() == output.resolve() for source in inputs):
            raise InputError(f"{output} is an input and would be overwritten. Choose another --out.")
    verbs = ["Replaced" if output.exists() else "Wrote" for output in outputs]
    yield
    for verb, output in zip(verbs, outputs, strict=True):
        note(f"{verb} {output}")


@contextmanager
def progress_bar(label: str, unit: str) -> Iterator[Callable[[int, int], None]]:
    """A function ``report(done, total)`` that draws a bar from its first call on."""
    from tqdm import tqdm

    bar = None

    def report(done: int, total: int) -> None:
        nonlocal bar
        if bar is None:
            bar = tqdm(desc=label, unit=unit, total=total, initial=done, mininterval=0.5)
        bar.update(done - bar.n)

    try:
        yield report
    finally:
        if bar is not None:
            bar.close()
