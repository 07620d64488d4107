"""A check of a MAT-file's elements, as SciPy trusts their types and sizes and can crash on them."""

import io
import math
import struct
import zlib

from scipy.io.matlab import MatReadError, matfile_version

from gaitsig.core.errors import GaitsigError, refusing
from gaitsig.io.tables.limits import MAX_BYTES

_MATRIX, _COMPRESSED = 14, 15
_PLAIN = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _OBJECT, _CHAR, _SPARSE, _LAST_NUMERIC, _OPAQUE = 1, 2, 3, 4, 5, 15, 17
_COMPLEX = 0x800
_DEEPEST = 30


def check_layout(content: bytes, most_bytes: int = MAX_BYTES) -> None:
    """Of the formats `-v6` and `-v7`. `most_bytes` limits what the file unpacks to."""
    order = "<" if content[126:128] == b"IM" else ">"
    room = most_bytes
    damaged = "it is a MATLAB file that is damaged or cut short"
    errors = ValueError, IndexError, MatReadError, struct.error, zlib.error
    with refusing(damaged, "Copy or save it again", *errors):
        if matfile_version(io.BytesIO(content))[0] != 1:
            return
        for kind, body in _elements(memoryview(content)[128:], order):
            parts = [(kind, body)]
            if kind == _COMPRESSED:
                inflater = zlib.decompressobj()
                body = memoryview(inflater.decompress(body, room + 1))
                parts = _elements(body, order) if inflater.eof else []
            if (room := room - len(body)) < 0:
                raise GaitsigError(
                    f"it is a MATLAB file of over {most_bytes >> 20} MB. Save only the variables "
                    "that are needed in it."
                )
            ((kind, body),) = parts
            _check_matrix(kind, body, order, 0)


def _elements(data: memoryview, order: str) -> list[tuple[int, memoryview]]:
    found, at = [], 0
    while at < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, at)
        start, step = at + 8, 8 + size + (-size % 8 if kind != _COMPRESSED else 0)
        if kind >> 16:  # up to four bytes share their tag's eight
            kind, size, start, step = kind & 0xFFFF, kind >> 16, at + 4, 8
        if start + size > min(len(data), at + step):
            raise ValueError("an element runs past its end")
        found.append((kind, data[start : start + size]))
        at += step
    return found


def _check_matrix(kind: int, body: memoryview, order: str, depth: int) -> None:
    if kind != _MATRIX or depth > _DEEPEST:
        raise ValueError("no matrix where one belongs")
    if not len(body):
        return
    (_, flags), (_, shape), *_ = parts = _elements(body, order)
    bits, _ = struct.unpack(f"{order}II", flags)
    array_class = bits & 0xFF
    n_plain = {_CELL: 3, _STRUCT: 5, _OBJECT: 6, _CHAR: 4, _OPAQUE: 4}.get(array_class)
    if _SPARSE <= array_class <= _LAST_NUMERIC:
        n_plain = 4 + bool(bits & _COMPLEX) + 2 * (array_class == _SPARSE)
    n_plain = n_plain or 3
    if len(parts) < n_plain or any(kind not in _PLAIN for kind, _ in parts[:n_plain]):
        raise ValueError("a matrix lacks a part")
    if array_class != _OPAQUE:
        sizes = struct.unpack(f"{order}{len(shape) // 4}i", shape)
        n_values = math.prod(sizes) * (array_class != _SPARSE)
        if len(sizes) < 2 or min(sizes) < 0 or n_values > len(body):
            raise ValueError("a matrix is larger than its bytes")
        if array_class in (_CELL, _STRUCT, _OBJECT):
            (width,) = struct.unpack(f"{order}i", parts[n_plain - 2][1]) if n_plain > 3 else (1,)
            n_fields = len(parts[n_plain - 1][1]) // max(width, 1) if n_plain > 3 else 1
            if width < 1 or len(parts) - n_plain != n_values * n_fields:
                raise ValueError("a cell or struct lacks an element")
    for kind, inner in parts[n_plain:]:
        _check_matrix(kind, inner, order, depth + 1)
