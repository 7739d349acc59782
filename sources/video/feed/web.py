"""http:// and https://. FFmpeg's own client would follow a redirect or a playlist anywhere."""

import io
import ssl
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from http import HTTPStatus
from http.client import HTTPException, HTTPResponse, responses
from string import punctuation
from urllib import request
from urllib.error import HTTPError, URLError
from urllib.parse import SplitResult, quote, unquote, urljoin, urlsplit

from layercast.errors import InputError
from layercast.scenario.sources import public_name
from sources.video.feed.connection import CONNECT_S, RETRY_S, ByteSource, FeedConnection, unreachable
from sources.video.raw.layout import RawFormat

_MAX_REDIRECTS = 5
_READ_THROUGH_BYTES = 1_000_000  # a shorter skip is not worth a new request
_FAULTS = (OSError, HTTPException, ValueError)


@contextmanager
def connect_web(
    address: SplitResult, name: str, raw: RawFormat | None, stop: threading.Event
) -> Iterator[FeedConnection]:
    with closing(_Body(address, name, stop)) as body:
        camera = body.content_type == "multipart/x-mixed-replace"
        with body.demuxed(name, raw, "mpjpeg" if camera else None) as container:
            recorded = body.length is not None
            yield FeedConnection(
                container,
                not camera,
                recorded,
                lambda: body.complete,
                raw,
                body.first_bytes,
                ending=body.ending if recorded else None,
            )


class _Body(ByteSource):
    """A response's body. One of known length is taken up again where it broke off."""

    def __init__(self, address: SplitResult, name: str, stop: threading.Event) -> None:
        super().__init__()
        self._address, self._name, self._stop = address, name, stop
        self._response = _get(address, name, 0)
        self._position = self._response_position = 0
        self.length = self._response.length
        self.content_type = self._response.headers.get_content_type()
        self.complete = self.length is not None  # as it is taken up again until it is
        # Only MP4 needs seeking, for its index. Offered it, FFmpeg would visit the end of others too.
        self._seekable = False
        with suppress(*_FAULTS):
            self._seekable = bool(self.length) and self._response.peek(8)[4:8] == b"ftyp"

    def read_some(self, size: int) -> bytes:
        while not self._stop.is_set():
            if self.length is not None and self._position >= self.length:
                break
            with suppress(InputError, *_FAULTS):
                if data := self._read_at_position(size):
                    return data
                # A body that is ended only by closing the connection cannot be told from a broken one.
                self.complete |= self._response.chunked
            if self.length is None:
                break
            self._response.close()
            self._stop.wait(RETRY_S)
        return b""

    def _read_at_position(self, size: int) -> bytes:
        ahead = self._position - self._response_position
        if self._response.closed or not 0 <= ahead <= _READ_THROUGH_BYTES:
            self._response.close()
            self._response = _get(self._address, self._name, self._position)
            partial = self._response.status == HTTPStatus.PARTIAL_CONTENT
            self._response_position = self._position if partial else 0
        while (ahead := self._position - self._response_position) and not self._stop.is_set():
            if not (skipped := self._response.read1(min(ahead, _READ_THROUGH_BYTES))):
                return b""
            self._response_position += len(skipped)
        data = self._response.read1(size)
        self._position = self._response_position = self._position + len(data)
        return data

    def seekable(self) -> bool:
        return self._seekable

    def seek(self, offset: int, whence: int) -> int:
        target = offset + {io.SEEK_CUR: self._position, io.SEEK_END: self.length or 0}.get(whence, 0)
        if target < 0:
            return -1
        self._position = target
        return target

    def tell(self) -> int:
        return self._position

    def close(self) -> None:
        self._response.close()


def _get(address: SplitResult, name: str, first_byte: int) -> HTTPResponse:
    url = address._replace(netloc=address.netloc.rpartition("@")[2], fragment="").geturl()
    for _ in range(_MAX_REDIRECTS):
        url = quote(url, safe=punctuation)
        headers = {"User-Agent": "layercast", **({"Range": f"bytes={first_byte}-"} if first_byte else {})}
        try:
            response: HTTPResponse = _client(address, url).open(
                request.Request(url, None, headers), None, CONNECT_S
            )
        except HTTPError as error:
            error.close()
            if error.code // 100 != 3 or "Location" not in error.headers:
                raise InputError(
                    f"{name} answers {error.code} {responses.get(error.code, '')}".strip()
                ) from None
            url = _redirected(url, error.headers["Location"], name)
        except URLError as error:
            if isinstance(error.reason, ssl.SSLCertVerificationError):
                raise InputError(
                    f"{name}: its certificate is refused: {error.reason.verify_message}"
                ) from None
            raise unreachable(name, error.reason if isinstance(error.reason, OSError) else error) from None
        except _FAULTS as error:
            raise unreachable(name, error) from None
        else:
            return response
    raise InputError(f"{name} redirects again and again")


def _client(address: SplitResult, url: str) -> request.OpenerDirector:
    """One that knows no proxy, no other scheme, and follows no redirect."""
    client = request.OpenerDirector()
    handlers = [request.HTTPHandler(), request.HTTPDefaultErrorHandler(), request.HTTPErrorProcessor()]
    if url.startswith("https"):
        handlers.append(request.HTTPSHandler())
    if address.username:
        passwords = request.HTTPPasswordMgrWithDefaultRealm()
        passwords.add_password(None, url, unquote(address.username), unquote(address.password or ""))
        handlers += [request.HTTPDigestAuthHandler(passwords), request.HTTPBasicAuthHandler(passwords)]
    for handler in handlers:
        client.add_handler(handler)
    return client


def _redirected(url: str, location: str, name: str) -> str:
    """The new address, if it is on the same server, or is its encrypted twin."""
    with suppress(ValueError):
        location = urljoin(url, location)
        old, new = urlsplit(url), urlsplit(location)
        if new.netloc.lower() == old.netloc.lower() and new.scheme in (old.scheme, "https"):
            return location
    raise redirect_refused(name, location)


def redirect_refused(name: str, location: str) -> InputError:
    # What follows the path may be the first address's secret under another name.
    shown = quote(public_name(location).partition("?")[0][:200], safe=punctuation) or "another address"
    return InputError(f"{name} redirects to {shown}, and only the address that you name is opened")
