"""Writing a file so that a failure leaves the old one whole."""

import os
import tempfile
from collections.abc import Mapping
from pathlib import Path


def write_atomically(contents: Mapping[Path, str | bytes]) -> None:
    """Write every file beside its destination, and move them into place only once all are done."""
    staged: dict[Path, Path] = {}
    try:
        for path, content in contents.items():
            data = content.encode() if isinstance(content, str) else content
            try:
                if path.exists() and not path.is_file():
                    # A device or pipe must be written to, never replaced; a folder raises here.
                    path.write_bytes(data)
                    continue
                target = path.resolve()
                target.parent.mkdir(parents=True, exist_ok=True)
                staged[target] = target.with_name(f".{target.name}.{os.getpid()}.part")
                with staged[target].open("wb") as stream:
                    stream.write(data)
                    stream.flush()
                    os.fsync(stream.fileno())
            except OSError as error:
                raise OSError(f"cannot write {path}: {error.strerror}") from error
        for target, temporary in staged.items():
            temporary.replace(target)
    finally:
        for temporary in staged.values():
            temporary.unlink(missing_ok=True)


def check_writable(folder: Path) -> None:
    """Make the folder, or fail now rather than after a long computation."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        reason = "it is not a folder" if folder.is_file() else error.strerror
        raise OSError(f"cannot write to {folder}: {reason}") from error
