"""Writes files into the user's own folders. Every command that does so goes through `write_outputs`.

A file is replaced or removed only if bestimate wrote it and it is no source. Each new file is complete, beside its
place, before any old one is touched.
"""

import os
import shutil
import uuid
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from .errors import BestimateError, InputError, cause_of, report

FileTest = Callable[[Path], bool]


def never(path: Path) -> bool:
    return False


def write_outputs(
    contents: Mapping[Path, bytes],
    *,
    advice: str,
    is_own: FileTest = never,
    is_source: FileTest = never,
    outdated: Collection[Path] = (),
) -> None:
    """Writes the files and removes the `outdated` ones. If that fails, every existing file stays as it was.

    `is_own` says whether an existing file bears bestimate's mark. `advice` says what to do if one is in the way.
    """
    changed = {path: content for path, content in contents.items() if not _holds(path, content)}
    refuse_others_files([*changed, *outdated], advice=advice, is_own=is_own, is_source=is_source)

    with ExitStack() as cleanup:
        drafts = {path: _write_draft(path, content, cleanup) for path, content in changed.items()}
        if len(drafts) == 1 and not outdated:
            ((path, draft),) = drafts.items()
            _replace_one(path, draft)
        else:
            _replace_together(drafts, outdated)


def refuse_others_files(
    paths: Collection[Path], *, advice: str, is_own: FileTest = never, is_source: FileTest = never
) -> None:
    """Refuses to go on if any of these files exists and may not be replaced."""
    problems = []
    for path in filter(Path.exists, paths):
        if not path.is_file():
            problems.append(f"{path} is there already, and is no file.")
        elif is_source(path):
            problems.append(f"{path} is a source of the valuation.")
        elif not is_own(path):
            problems.append(f"{path} exists already, and may hold your own work.")
        elif not os.access(path, os.W_OK):
            problems.append(f"{path} is read-only.")
    if problems:
        raise InputError(report(problems, f"Nothing is written. {advice}"))


def copy_permissions(model: Path, file: Path) -> None:
    with suppress(PermissionError):  # some shared drives have no permissions to set
        shutil.copymode(model, file)


def _holds(path: Path, content: bytes) -> bool:
    return path.is_file() and path.stat().st_size == len(content) and path.read_bytes() == content


def _place_of(path: Path) -> Path:
    """Where the file really is, so that a link to it stays a link."""
    return Path(os.path.realpath(path))


def _hidden_beside(path: Path) -> Path:
    """A file that is made in the same folder has that folder's permissions, and can be renamed into place."""
    return _place_of(path).with_name(f".bestimate-{uuid.uuid4().hex}.tmp")


def _write_draft(path: Path, content: bytes, cleanup: ExitStack) -> Path:
    draft = _hidden_beside(path)
    cleanup.callback(_discard, draft)
    with _failure_to_write(path):
        draft.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("xb") as stream:
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())  # a network drive may report only now that it is full
    if path.exists():
        copy_permissions(path, draft)
    return draft


def _replace_one(path: Path, draft: Path) -> None:
    with _failure_to_write(path):
        draft.replace(_place_of(path))


def _replace_together(drafts: Mapping[Path, Path], outdated: Collection[Path]) -> None:
    """All the old files make way before any new one comes, so old and new never mix. A failure brings them back."""
    set_aside = {path: _hidden_beside(path) for path in [*drafts, *outdated] if path.exists()}
    with ExitStack() as undo:
        for path, hidden in set_aside.items():
            with _failure_to_write(path):
                _place_of(path).replace(hidden)
            undo.callback(hidden.replace, _place_of(path))
        for path, draft in drafts.items():
            _replace_one(path, draft)
            undo.callback(_discard, _place_of(path))
        undo.pop_all()
    for hidden in set_aside.values():
        _discard(hidden)


def _discard(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


@contextmanager
def _failure_to_write(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if isinstance(error, PermissionError):
            advice = "Close it if another program has it open, or check the folder's permissions."
        elif isinstance(error, NotADirectoryError | FileExistsError | FileNotFoundError):
            advice = "Check the path: each of its folders must be a folder."
        else:
            advice = "Free some space, or name another place."
        raise BestimateError(
            f"{path} can't be written: {cause_of(error)}. No existing file is changed. {advice}"
        ) from None
