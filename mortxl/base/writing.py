"""Writing files so that nothing is ever lost."""

import errno
import os
import secrets
import stat
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from mortxl.base.errors import MortxlError

PathLike = str | os.PathLike[str]
_WRITABLE_BY_ANYONE = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH
_OWNER_ONLY = 0o600
_REASONS = {errno.ENOSPC: "the disk is full", errno.EFBIG: "the limit on the size of a file was reached"}


def check_output(path: PathLike, inputs: Iterable[PathLike] = (), endings: Sequence[str] = ()) -> Path:
    """Refuse a place that cannot or must not be written. Call it before long work, to fail early."""
    target = with_home(path)
    with _explaining_failure(target):
        if target.is_dir():
            raise MortxlError(f"{target} is a folder. Give the name of a file to write.")
        if endings and target.suffix.lower() not in endings:
            raise MortxlError(f"Cannot write {target}: its name must end in {' or '.join(endings)}.")
        folder = _behind_links(target).parent
        if not folder.is_dir():
            raise MortxlError(f"Cannot write {target}: the folder {folder} does not exist.")
        if target.exists():
            _require_replaceable(target, inputs)
        if not os.access(folder, os.W_OK):
            raise MortxlError(f"Cannot write {target}: the folder {folder} is read-only.")
    return target


def write_file(path: PathLike, content: bytes, inputs: Iterable[PathLike] = ()) -> Path:
    """Write all of `content` or nothing, and never over one of `inputs`. Permissions and links are kept."""
    target = check_output(path, inputs)
    with _explaining_failure(target):
        file = _behind_links(target)
        if file.exists() and file.stat().st_nlink > 1:
            _write_in_place(file, content)
        else:
            _write_by_draft(file, content)
    return target


def with_home(path: PathLike) -> Path:
    """Expand ~ in a path to the home folder, which Windows shells leave to the program."""
    return Path(os.path.expanduser(path))  # noqa: PTH111 (Path.expanduser fails on Excel's ~$ files)


def _behind_links(target: Path) -> Path:
    return target.resolve() if target.is_symlink() else target


def _require_replaceable(target: Path, inputs: Iterable[PathLike]) -> None:
    for source in map(with_home, inputs):
        if source.exists() and target.samefile(source):
            raise MortxlError(f"{target} is an input of this run, so it is not written over. Choose another name.")
    if not target.is_file():
        raise MortxlError(f"Cannot write {target}: it is not an ordinary file.")
    # An administrator has access to any file, so its mode is looked at too.
    if not os.access(target, os.W_OK) or not target.stat().st_mode & _WRITABLE_BY_ANYONE:
        raise MortxlError(f"{target} is read-only, so it is not written over. Choose another name.")


def _write_by_draft(file: Path, content: bytes) -> None:
    """Write a temporary file and then rename it, so that the old file stays until the new one is complete."""
    draft = file.with_name(f".mortxl-{secrets.token_hex(4)}.tmp")
    try:
        if file.exists():
            draft.touch(_OWNER_ONLY)
            _copy_permissions(file, draft)
        with draft.open("wb") as stream:
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())  # some disks say that they are full only now
        draft.replace(file)
    finally:
        with suppress(OSError):
            draft.unlink()


def _copy_permissions(file: Path, draft: Path) -> None:
    """Give the draft the file's owner, group and permissions, as far as the user's rights and the disk allow."""
    old = file.stat()
    if hasattr(os, "chown"):
        with suppress(OSError):
            os.chown(draft, -1, old.st_gid)
            os.chown(draft, old.st_uid, -1)
    with suppress(OSError):
        draft.chmod(stat.S_IMODE(old.st_mode))


def _write_in_place(file: Path, content: bytes) -> None:
    """Overwrite a file that has hard links, which replacing it would break. The file is extended first, so that a full
    disk leaves it unchanged.
    """
    old_size = file.stat().st_size
    try:
        with file.open("ab") as stream:
            stream.write(content[old_size:])
            stream.flush()
            os.fsync(stream.fileno())
    except OSError:
        os.truncate(file, old_size)
        raise
    with file.open("r+b") as stream:
        stream.write(content)
        stream.truncate()


@contextmanager
def _explaining_failure(target: Path) -> Iterator[None]:
    try:
        yield
    except PermissionError as error:
        raise MortxlError(
            f"Cannot write {target}: it is open in another program, or its folder is read-only. "
            "Close it or choose another name."
        ) from error
    except OSError as error:
        raise MortxlError(f"Cannot write {target}: {reason_for(error)}.") from error


def reason_for(error: OSError) -> str:
    """Why the system refused, as the end of a sentence."""
    return _REASONS.get(error.errno or 0) or error.strerror or str(error)
