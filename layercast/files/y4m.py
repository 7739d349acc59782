"""Writes pictures as YUV4MPEG2, the uncompressed format that players and quality tools read."""

from fractions import Fraction
from pathlib import Path

from layercast.codec.picture import Picture
from layercast.files.saving import naming_write_faults


class Y4mWriter:
    """One .y4m file, written a picture at a time."""

    def __init__(self, path: str | Path, width: int, height: int, fps: Fraction) -> None:
        self._path = Path(path)
        self._shape = (height * 3 // 2, width)
        header = f"YUV4MPEG2 W{width} H{height} F{fps.numerator}:{fps.denominator} Ip A1:1 C420mpeg2\n"
        with naming_write_faults(self._path):
            self._file = self._path.open("wb")
            self._file.write(header.encode())

    def write(self, picture: Picture) -> None:
        if picture.shape != self._shape:
            raise ValueError(f"expected a picture of shape {self._shape}, not {picture.shape}")
        with naming_write_faults(self._path):
            self._file.write(b"FRAME\n" + picture.tobytes())

    def close(self) -> None:
        with naming_write_faults(self._path):
            self._file.close()
