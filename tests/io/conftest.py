import pytest

from gaitsig.io.reading import read_trial


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    """Save text or bytes under a name that hides the format, and read it back."""
    file = tmp_path_factory.mktemp("read") / "walk.dat"

    def save_and_read(content, **options):
        file.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_trial(file, **options)

    return save_and_read
