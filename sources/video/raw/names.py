"""What the name of a raw file says, in the spellings of the well-known test sets. Names are in lower case."""

import re

from av.video.format import names as ffmpeg_formats

NAMED_SIZES = {
    "qcif": (176, 144),
    "cif": (352, 288),
    "4cif": (704, 576),
    "sif": (352, 240),
    "qvga": (320, 240),
    "vga": (640, 480),
    "720p": (1280, 720),
    "1080p": (1920, 1080),
    "2160p": (3840, 2160),
}
SIZE = r"(\d{1,5})\s*[x×]\s*(\d{1,5})"

_NAMED_SIZE = rf"(?<![a-z\d])({'|'.join(NAMED_SIZES)})(?![a-z])"
_SIZES = (rf"(?<!\d){SIZE}(?!\d)", _NAMED_SIZE, r"(?<![a-z\d])w?(\d{3,4})(?:_h?|h)(\d{3,4})(?!\d)")
_SIZE_MARK = "\0"  # stands for the size while the rest is read, so that no part of it is taken for more
_RATE = r"(\d{1,5}(?:\.\d+)?)"
_RATES = (
    rf"(?<!\d){_RATE}(?:fps|hz)",
    rf"(?<![a-z])fps{_RATE}",
    rf"(?<!\d){_RATE}[ _](?:fps|hz)",
    rf"(?<![a-z])fps[_=-]{_RATE}(?![\db])",
    rf"{_SIZE_MARK}[p@]?{_RATE}",
)
# The standards bodies' foo_1920x1080_50, and a camera's foo_50p
_BARE_RATES = (rf"{_SIZE_MARK}p?_{_RATE}(?=[_.-])(?![_-](?:bit|frames))", rf"[_.-]{_RATE}p(?=[_.-])")
_MAX_BARE_FPS = 240  # more is a number of frames, or 420
_USUAL_FPS = (15, 20, 24, 25, 30, 48, 50, 60, 120)  # any other bare number may well be a depth or a count
_OTHER_POINT = r"(?<!\d)(23|29|59)[p,_](976|98|970?|940?)(?!\d)"
_WITHOUT_THEIR_POINT = {2398: 23.976, 23976: 23.976, 2997: 29.97, 5994: 59.94}
_OTHER_FORMATS = ("yv12", "yuy2", "yuyv", "uyvy", "p010", "y8")
_FORMATS_OF_SUFFIXES = {"rgb": "rgb24", "bgr": "bgr24", "y": "gray"}
_CHROMA = (
    r"(?<!\d)(4(?:20|22|44)|(?<=yuv)4(?:00|11)|(?<=[_.]p)400|(?<=bit_)400)"
    r"(?:(?=1[0246][lb]e)|(?![\dkf]))"  # but not 420k or 444frames
)
_DEPTHS = (
    r"(?<!\d)(9|1[0246])(?:[ _-]?bits?|b|le)(?![a-z])",
    r"(?:4[024][024]p|yuv4[024][024])(9|1[0246])(?!\d)",
    r"(?<![a-z\d])[bp](1[026])(?:le|be)?(?![a-z\d])",
)


def size_in_name(name: str) -> tuple[int, int] | None:
    match = _size_match(name)
    if match is None:
        return None
    return NAMED_SIZES[match[1]] if match[1] in NAMED_SIZES else (int(match[1]), int(match[2]))


def rate_in_name(name: str) -> tuple[float, bool] | None:
    """And whether that number surely is the rate."""
    rest = re.sub(_OTHER_POINT, r"\1.\2", _without_size(name))
    for pattern in (*_RATES, *_BARE_RATES):
        if match := re.search(pattern, rest):
            fps = float(match[1])
            fps = _WITHOUT_THEIR_POINT.get(int(fps), fps)
            if "fps" in pattern or 0 < fps <= _MAX_BARE_FPS:
                return fps, pattern in _RATES or round(fps) in _USUAL_FPS
    return None


def format_in_name(name: str) -> str | None:
    """One of FFmpeg's pixel formats, or a usual other name for one."""
    rest = _without_size(name)
    words = re.split(r"[^a-z\d]+", rest)
    # "gray" or "rgba" alone is as likely a title, unless it is the suffix.
    candidates = [word for word in words if not word.isalpha() or word in _OTHER_FORMATS or word == words[-1]]
    depth = next((match[1] for pattern in _DEPTHS if (match := re.search(pattern, rest))), None)
    for word in candidates:
        if (word in ffmpeg_formats or word in _OTHER_FORMATS) and not (
            depth and re.fullmatch(r"yuv4..p", word)
        ):
            return word
    if words[-1] in _FORMATS_OF_SUFFIXES:
        return _FORMATS_OF_SUFFIXES[words[-1]]
    chroma = re.search(_CHROMA, rest)
    if not chroma and not depth:
        return None
    planes = "yuv420p" if not chroma else "gray" if chroma[1] == "400" else f"yuv{chroma[1]}p"
    return f"{planes}{depth}{'be' if f'{depth}be' in rest else 'le'}" if depth else planes


def _size_match(name: str) -> re.Match[str] | None:
    return next((match for pattern in _SIZES if (match := re.search(pattern, name))), None)


def _without_size(name: str) -> str:
    match = _size_match(name)
    rest = name if match is None else name[: match.start()] + _SIZE_MARK + name[match.end() :]
    return re.sub(r"(?<![a-z\d])(?:360|480|540|576|720|1080|2160)p", _SIZE_MARK, rest)
