import os
import platform
import subprocess
import sys

import pytest

# Prints the page faults of making the same large array again.
PROGRAM = """
import resource, sys
import gaitsig.core.memory
if sys.argv[1:]:
    gaitsig.core.memory.tune_memory()
for _ in range(3):
    before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
    arrays = [b"x" * 2**24 for _ in range(8)]
    del arrays
print(resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before)
"""


def faults(*arguments, **variables):
    plain = {k: v for k, v in os.environ.items() if not k.startswith(("MALLOC_", "GLIBC_"))}
    command = [sys.executable, "-c", PROGRAM, *arguments]
    return int(subprocess.check_output(command, env=plain | variables))


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only glibc is tuned")
def test_freed_memory_is_used_again_only_when_asked_and_never_against_the_user():
    tuned = faults("tune")
    assert faults() > tuned + 30
    assert faults("tune", MALLOC_TRIM_THRESHOLD_="0") > tuned + 30
