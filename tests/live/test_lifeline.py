import subprocess
import sys

from tests.driving import PATIENCE_S

CHILD = """
import os, stat, time
from testbed.live.lifeline import end_with_launcher
end_with_launcher()
print(stat.S_ISFIFO(os.fstat(0).st_mode), flush=True)
time.sleep(600)
"""


def test_a_role_ends_with_its_pipe_and_does_not_wait_on_standard_input():
    """On Windows, a thread that waited there would hang the import of NumPy."""
    with subprocess.Popen(
        [sys.executable, "-c", CHILD], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as role:
        assert role.stdout.readline().strip() == b"False"
        assert role.poll() is None
        role.stdin.close()
        assert role.wait(PATIENCE_S) == 0
