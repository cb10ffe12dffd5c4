"""A loopback network for one worker alone.

liblsl has 32 ports for all the streams on a computer, and one that gets none cannot be found.
Several workers at once can use them up.
"""

import ctypes
import shutil
import subprocess
import sys

_NEW_NETWORK = 0x40000000


def take_own_network():
    """Where Linux allows it. Elsewhere the workers go on sharing one."""
    if (
        sys.platform == "linux"
        and shutil.which("ip")
        and not ctypes.CDLL(None).unshare(_NEW_NETWORK)
    ):
        subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
