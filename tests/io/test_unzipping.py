import io
import zipfile

import numpy as np
import pytest

from gaitsig import GaitsigError
from gaitsig.io.datasets.nonan import ReleaseFile

TEXT = ",".join(map(str, np.random.default_rng(0).normal(size=9000).round(3))).encode()


class Pipe(io.BytesIO):
    """A writer that cannot go back puts each member's sizes after its data."""

    def seek(self, *_):
        raise OSError


def zipped(content, method=zipfile.ZIP_DEFLATED, level=None, *, zip64=False, file=io.BytesIO):
    with zipfile.ZipFile(target := file(), "w", method, compresslevel=level) as archive:
        archive.writestr("before", "x")
        with archive.open("trial", "w", force_zip64=zip64) as member:
            member.write(content)
    return target.getvalue()


@pytest.mark.parametrize("content", [b"", b"1", TEXT, b"0," * 2**20], ids=len)
@pytest.mark.parametrize(
    "how",
    [
        *({"level": level} for level in (0, 1, 9)),
        *({"method": method} for method in (zipfile.ZIP_STORED, zipfile.ZIP_BZIP2)),
        {"zip64": True},
        {"file": Pipe},
    ],
)
def test_every_ordinary_zip_gives_its_content(tmp_path, content, how):
    (path := tmp_path / "a.zip").write_bytes(zipped(content, **how))
    assert ReleaseFile(path, "trial").read() == content


@pytest.mark.parametrize("level", [0, 6])
def test_a_changed_byte_never_gives_other_content(tmp_path, level):
    whole, path, random = zipped(TEXT, level=level), tmp_path / "a.zip", np.random.default_rng(0)
    refused = 0
    for place in random.integers(80, len(whole) - 130, 200):
        damaged = bytearray(whole)
        damaged[place] ^= int(random.integers(1, 256))
        path.write_bytes(damaged)
        try:
            assert ReleaseFile(path, "trial").read() == TEXT
        except GaitsigError:
            refused += 1
    assert refused > 190


@pytest.mark.parametrize("declared", [10, len(TEXT) + 10])
def test_a_member_of_another_size_than_declared_is_refused(tmp_path, declared):
    with zipfile.ZipFile(path := tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("trial", TEXT)
        archive.getinfo("trial").file_size = declared
    with pytest.raises(GaitsigError, match=r"does not match|Bad CRC"):
        ReleaseFile(path, "trial").read()
