"""Hosts of the test's own: network namespaces on one bridge, which lives in a namespace too."""

import secrets
import shutil
import subprocess

import pytest


def ip(words):
    subprocess.run(["ip", *words.split()], check=True, capture_output=True)


class Lab:
    def __init__(self, hosts_file):
        self._prefix = f"layercast-{secrets.token_hex(3)}"
        self._hosts_file = hosts_file
        self._hosts_file.write_text("127.0.0.1 localhost\n")
        self._made = []
        self._switch = self._namespace("switch")
        ip(f"-n {self._switch} link add name cell up type bridge")

    def add(self, name):
        """Returns the words that run a command on the new host. Hosts find each other by name."""
        namespace = self._namespace(name)
        address = f"10.77.0.{len(self._made)}"
        ip(f"-n {self._switch} link add name {name} up master cell type veth peer eth0 netns {namespace}")
        ip(f"-n {namespace} address add {address}/24 dev eth0")
        for device in ("eth0", "lo"):
            ip(f"-n {namespace} link set {device} up")
        with self._hosts_file.open("a") as file:
            file.write(f"{address} {name}\n")
        # `ip netns exec` gives the command mounts of its own, so the computer's file stays as it is.
        script = 'mount --bind "$0" /etc/hosts && exec "$@"'
        return ["ip", "netns", "exec", namespace, "sh", "-c", script, self._hosts_file]

    def set_link(self, name, state):
        ip(f"-n {self._switch} link set dev {name} {state}")

    def close(self):
        for namespace in self._made:
            ip(f"netns delete {namespace}")

    def _namespace(self, name):
        ip(f"netns add {self._prefix}-{name}")
        self._made.append(f"{self._prefix}-{name}")
        return self._made[-1]


@pytest.fixture
def lab(tmp_path):
    if not shutil.which("ip"):
        pytest.skip("network namespaces need Linux and iproute2")
    try:
        made = Lab(tmp_path / "hosts")
    except subprocess.CalledProcessError:
        pytest.skip("network namespaces need root")
    yield made
    made.close()
