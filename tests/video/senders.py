"""Real senders of live video, all on loopback."""

import socket
import ssl
import subprocess
import threading
from contextlib import contextmanager
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from shutil import which

import pytest

needs_ffmpeg = pytest.mark.skipif(not which("ffmpeg"), reason="needs ffmpeg")

_SYSTEM_PYTHON = "/usr/bin/python3"  # the one that Debian's GStreamer bindings are for
_GSTREAMER = """
import gi
gi.require_version("Gst", "1.0")
gi.require_version("GstRtspServer", "1.0")
from gi.repository import GLib, Gst, GstRtspServer as Rtsp
"""
_RTSP_SERVER = """
import sys
Gst.init(None)
port, film = sys.argv[1:]
server = Rtsp.RTSPServer(address="127.0.0.1", service=port)
factory = Rtsp.RTSPMediaFactory()
factory.set_launch(f'( filesrc location="{film}" ! matroskademux ! rtph264pay name=pay0 config-interval=-1 )')
role = "user, media.factory.access=true, media.factory.construct=true"
factory.add_role_from_structure(Gst.Structure.new_from_string(role))
token, guard = Rtsp.RTSPToken(), Rtsp.RTSPAuth()
token.set_string("media.factory.role", "user")
guard.add_basic(Rtsp.RTSPAuth.make_basic("me", "hunter2"), token)
server.set_auth(guard)
server.get_mount_points().add_factory("/film", factory)
server.attach(None)
print(server.get_bound_port(), flush=True)
GLib.MainLoop().run()
"""


@contextmanager
def running(*command, **options):
    with subprocess.Popen(list(map(str, command)), stdin=subprocess.DEVNULL, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def ffmpeg_sending(film, *output, **options):
    """The film at its own speed, again and again."""
    return running(
        "ffmpeg", "-v", "quiet", "-re", "-stream_loop", "-1", "-i", film, "-c", "copy", *output, **options
    )


@contextmanager
def rtsp_server(film, port=0):
    """GStreamer's, playing an H.264 .mkv at /film to the user me:hunter2. Gives its port."""
    if not _has_gstreamer():
        pytest.skip("needs GStreamer's RTSP server")
    with running(
        _SYSTEM_PYTHON, "-c", _GSTREAMER + _RTSP_SERVER, port, film, stdout=subprocess.PIPE
    ) as server:
        yield int(server.stdout.readline())


@cache
def _has_gstreamer():
    check = [_SYSTEM_PYTHON, "-c", _GSTREAMER]
    return which(_SYSTEM_PYTHON) and not subprocess.run(check, capture_output=True, check=False).returncode


@contextmanager
def web_server(answer, certificate_and_key=None):
    """Calls `answer` with each request's handler. Gives the server's address."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            answer(self)

        def log_message(self, *_):
            pass

        def reply(self, status, body=b"", **headers):
            self.send_response(status)
            for name, value in {"Content_Length": len(body), **headers}.items():
                if value is not None:
                    self.send_header(name.replace("_", "-"), str(value))
            self.end_headers()
            self.wfile.write(body)

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        if certificate_and_key:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(*certificate_and_key)
            server.socket = context.wrap_socket(server.socket, server_side=True)
        server.handle_error = lambda *_: None  # a client may hang up
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        yield f"127.0.0.1:{server.server_port}"
        server.shutdown()


def free_port(kind=socket.SOCK_STREAM):
    with socket.socket(type=kind) as trial:
        trial.bind(("127.0.0.1", 0))
        return trial.getsockname()[1]


@contextmanager
def never_visited():
    """An address of our own, to which nothing may connect."""
    with socket.create_server(("127.0.0.1", 0)) as server:
        yield f"127.0.0.1:{server.getsockname()[1]}"
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()
