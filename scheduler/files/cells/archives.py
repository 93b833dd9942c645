"""Zip files, which workbooks are too, opened without trusting the sizes that they state."""

import io
import zipfile
import zlib
from pathlib import PurePosixPath

from scheduler.domain.errors import InputError
from scheduler.files.text import MAX_FILE_BYTES, TABLE_ENDINGS, listing

_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, OSError, ValueError)


def is_zip(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"PK\x05\x06"))


class Archive:
    def __init__(self, name: str, data: bytes) -> None:
        self.name = name
        try:
            self._zip = zipfile.ZipFile(io.BytesIO(data))
        except _DAMAGE:
            raise InputError(
                f"{name}: is not an xlsx workbook or a zip archive that can be read"
            ) from None
        self.members = [member for member in self._zip.namelist() if not member.endswith("/")]

    @property
    def is_workbook(self) -> bool:
        return "[Content_Types].xml" in self.members

    def check_size(self, *members: str) -> None:
        if sum(self._zip.getinfo(member).file_size for member in members) > MAX_FILE_BYTES:
            raise InputError(
                f"{self.name}: unpacks to more than the limit of {MAX_FILE_BYTES // 10**6} MB"
            )

    def read(self, member: str) -> bytes:
        self.check_size(member)
        entry = self._zip.getinfo(member)
        is_usual = entry.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
        if entry.flag_bits & 1 or not is_usual:
            raise InputError(
                f"{self.name}: {member} is encrypted or packed in an unusual way; unpack it first"
            )
        try:
            with self._zip.open(entry) as file:
                return file.read(entry.file_size + 1)
        except (*_DAMAGE, OverflowError):
            raise InputError(f"{self.name}: {member} is damaged") from None

    def choose(self, wanted: str | None) -> str:
        """The member with this name, with or without its folder; or else the only table."""
        paths = {member: PurePosixPath(member) for member in self.members}
        paths = {m: p for m, p in paths.items() if not p.name.startswith(".")}  # as macOS adds
        if wanted is None:
            matches = [m for m, path in paths.items() if path.suffix.lower() in TABLE_ENDINGS]
            matches = [m for m in matches if paths[m].stem.lower() != "readme"] or list(paths)
        else:
            matches = [m for m, path in paths.items() if wanted.casefold() == path.name.casefold()]
            matches = [wanted] if wanted in paths else matches
        if not paths:
            raise InputError(f"{self.name}: is empty")
        if len(matches) != 1:
            raise InputError(f"{self.name}: holds {listing(paths)}; choose one with --member")
        return matches[0]
