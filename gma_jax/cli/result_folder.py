"""A folder that holds one whole result, even if a command is run twice at once, run again, or killed."""

import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from gma_jax.cli.console import note, protect_inputs
from gma_jax.errors import InputError
from gma_jax.files import check_place, exclusive

_DRAFT = ".draft-"


@contextmanager
def result_folder(
    out: Path, names: Iterable[str], earlier: Callable[[Path], list[Path]], inputs: tuple[Path | None, ...] = ()
) -> Iterator[Path]:
    """Give an empty folder to write into, whose files take the place of the earlier result once all are written.

    Args:
        out: The result's folder. It is checked and locked first. Files that belong to no result stay as they are.
        names: The files that a result may have. The first marks it as whole, so it is removed first and written last.
        earlier: Lists the files of the result that a folder holds.
        inputs: The command's input files, which must not be overwritten or removed.
    """
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is a file. Give --out the name of a folder.")
    targets, is_new = [out / name for name in names], not out.exists()
    check_place(targets[0])
    try:
        with exclusive(out, out / ".result.lock"):
            protect_inputs([*targets, *earlier(out)], inputs)
            with tempfile.TemporaryDirectory(prefix=_DRAFT, dir=out) as draft:
                yield Path(draft)
                _replace(out, earlier(out), Path(draft), targets[0].name)
            # Under the lock, any other draft is that of a process that was killed.
            for stale in out.glob(f"{_DRAFT}*"):
                shutil.rmtree(stale, ignore_errors=True)
    finally:
        if is_new:
            with suppress(OSError):
                out.rmdir()


def _replace(out: Path, old: list[Path], draft: Path, mark: str) -> None:
    """All the old files go before any new one comes, so that two results never stand side by side."""
    files = (path.relative_to(draft) for path in draft.rglob("*") if path.is_file())
    new = sorted(files, key=lambda path: (path.name == mark, path))
    if folder := next((out / path for path in new if (out / path).is_dir()), None):
        raise InputError(f"{folder} is a folder, where the result has a file. Move it, or choose another --out.")
    old = sorted({*old, *(out / path for path in new if (out / path).exists())}, key=lambda path: path.name != mark)
    moves = [(path, draft / f".old-{number}") for number, path in enumerate(old)]
    moves += [(draft / path, out / path) for path in new]
    done = []
    try:
        for source, target in moves:
            target.parent.mkdir(exist_ok=True)
            source.rename(target)
            done.append((source, target))
    except BaseException as error:
        # On Windows, a file that is open in a spreadsheet cannot be moved.
        for source, target in reversed(done):
            target.rename(source)
        if isinstance(error, OSError):
            raise InputError(f"Cannot write {out}: {error}. The earlier result is as it was.") from None
        raise
    for path in (path for path in old if not path.exists()):
        note(f"Removed {path}, which was part of the earlier result")
        if path.parent != out:
            with suppress(OSError):
                path.parent.rmdir()
    for path in new:
        note(f"{'Replaced' if out / path in old else 'Wrote'} {out / path}")
