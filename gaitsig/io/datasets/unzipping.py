"""Reading one member of a zip into memory. ISA-L inflates it over twice as fast as zlib."""

import zipfile
import zlib
from pathlib import Path

from isal import isal_zlib

from gaitsig.io.tables.limits import check_size

ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError, ValueError, KeyError)


def unzipped(path: Path, name: str) -> bytes:
    """No more than the member declares, whatever is inside. Damage raises one of `ZIP_ERRORS`."""
    with zipfile.ZipFile(path) as archive:
        member = archive.getinfo(name)
        size, checksum = member.file_size, member.CRC
        check_size(max(size, member.compress_size), "it unzips to")
        if member.compress_type != zipfile.ZIP_DEFLATED:
            with archive.open(member) as file:
                return file.read(size + 1)
        # zipfile takes no other inflater, but gives a stored member with no checksum as it is.
        member.compress_type, member.file_size = zipfile.ZIP_STORED, member.compress_size
        member.CRC = None  # type: ignore[assignment]
        deflated = archive.read(member)
    try:
        content = isal_zlib.decompressobj(-zlib.MAX_WBITS).decompress(deflated, size + 1)
    except isal_zlib.error as error:  # type: ignore[misc]
        raise zipfile.BadZipFile(f"{name}: {error}") from error
    if len(content) != size or isal_zlib.crc32(content) != checksum:
        raise zipfile.BadZipFile(f"{name} does not match its checksum")
    return content
