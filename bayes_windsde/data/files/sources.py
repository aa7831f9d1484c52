"""Paths, globs and packed files become named bytes."""

import bz2
import glob
import gzip
import io
import lzma
import os
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path, PurePosixPath
from typing import IO

from bayes_windsde._files import PathLike
from bayes_windsde.data.files.limits import within
from bayes_windsde.data.text import printable
from bayes_windsde.errors import DataError

type Source = PathLike | Iterable[PathLike]

_STREAMS: dict[bytes, Callable[[IO[bytes]], io.BufferedIOBase]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
DAMAGE = (
    OSError,
    EOFError,
    RuntimeError,
    ValueError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
    tarfile.TarError,
)
_PAPERS = (".pdf", ".md", ".html", ".htm", ".doc", ".docx", ".png", ".jpg")


def source_files(source: Source) -> list[Path]:
    """Return the files that a path, a glob or a list of them stands for, each once."""
    items = [source] if isinstance(source, str | os.PathLike) or not isinstance(source, Iterable) else source
    found: dict[Path, Path] = {}
    for item in items:
        if not isinstance(item, str | os.PathLike):
            raise DataError(f"The source must be a path, a glob or a list of them; got {type(item).__name__}.")
        found |= {path.resolve(): path for path in _expand(os.fspath(item))}
        within(len(found), "files", str(item))
    if not found:
        raise DataError("No file was given. Give a path, a glob or a list of them.")
    return list(found.values())


def _expand(name: str) -> list[Path]:
    if "://" in name:
        raise DataError(f"{printable(name)} is an address. Download the file and give its path.")
    try:
        path = Path(name).expanduser()
        if path.is_dir():
            raise DataError(f'{path} is a folder. Give its files, as in "{path / "*.csv"}".')
        if path.exists() and not path.is_file():
            raise DataError(f"{path} is not an ordinary file. Save the data to a file and give its path.")
        matches = [path] if path.is_file() else map(Path, sorted(glob.glob(str(path), recursive=True)))  # noqa: PTH207
        files = [match for match in matches if match.is_file()]
    except (OSError, RuntimeError) as error:
        raise DataError(f"Cannot open {printable(name)}: {getattr(error, 'strerror', error)}.") from error
    if not files:
        raise DataError(f"No file matches {printable(name)}. Check the name and the working folder.")
    return files


class Unpacker:
    """Opens files and archives in memory, within one budget of bytes for all of them."""

    def __init__(self) -> None:
        self.bytes = 0
        self.files = 0
        self.skipped: list[str] = []

    def open(self, path: Path) -> Iterator[tuple[str, bytes]]:
        try:
            within(self.bytes + path.stat().st_size, "bytes", path.name)
            content = path.read_bytes()
        except OSError as error:
            raise DataError(f"Cannot open {path}: {error.strerror}. Check the file's permissions.") from error
        try:
            yield from self._unpack(printable(path.name), content, 0)
        except DataError:
            raise
        except DAMAGE as error:
            raise DataError(
                f"{path.name} cannot be unpacked: it is damaged, cut short or locked with a password "
                f"({printable(error)}). Download or unpack it again."
            ) from error

    def _unpack(self, name: str, content: bytes, depth: int) -> Iterator[tuple[str, bytes]]:
        self.files += 1
        within(self.files, "files", name)
        if depth > 4:
            raise DataError(f"{name} is packed more than four levels deep. Unpack it first.")
        opener = next((opener for magic, opener in _STREAMS.items() if content.startswith(magic)), None)
        if opener:
            yield from self._unpack(name, self._inflate(name, opener(io.BytesIO(content))), depth + 1)
        elif content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            yield from self._zip(name, content, depth)
        elif content[257:262] == b"ustar":
            with tarfile.open(fileobj=io.BytesIO(content)) as archive:
                for entry in archive:
                    if entry.isfile() and self._wanted(entry.name) and (file := archive.extractfile(entry)):
                        yield from self._member(name, entry.name, file, depth)
        else:
            self.bytes += len(content)
            yield name, content

    def _zip(self, name: str, content: bytes, depth: int) -> Iterator[tuple[str, bytes]]:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            entries = sorted(archive.infolist(), key=lambda entry: entry.filename)
            size = sum(entry.file_size for entry in entries)
            within(self.bytes + size, "bytes", f"{name}, unpacked,")
            if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
                within(size, "bytes of JSON or workbook", f"{name}, unpacked,")
                self.bytes += size
                yield name, content
                return
            for entry in entries:
                if not entry.is_dir() and self._wanted(entry.filename):
                    yield from self._member(name, entry.filename, archive.open(entry), depth)

    def _member(
        self, archive: str, member: str, file: IO[bytes] | io.BufferedIOBase, depth: int
    ) -> Iterator[tuple[str, bytes]]:
        name = printable(f"{PurePosixPath(member).name} in {archive}")
        yield from self._unpack(name, self._inflate(name, file), depth + 1)

    def _wanted(self, member: str) -> bool:
        path = PurePosixPath(member.lower())
        if path.name.startswith(".") or "__macosx" in path.parts:
            return False
        if path.suffix in _PAPERS or path.name.startswith(("readme", "licen")):
            self.skipped.append(printable(path.name))
            return False
        return True

    def _inflate(self, name: str, file: IO[bytes] | io.BufferedIOBase) -> bytes:
        """A stream is measured before it is kept, as the size it declares cannot be trusted."""
        with file:
            size = len(first := file.read(1 << 24))
            while chunk := file.read(1 << 24):
                size += len(chunk)
                within(self.bytes + size, "bytes", f"{name}, unpacked,")
            within(self.bytes + size, "bytes", f"{name}, unpacked,")
            if size == len(first):
                return first
            file.seek(0)
            return file.read(size)
