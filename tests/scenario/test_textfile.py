import pytest

from layercast.errors import InputError
from layercast.files.text import read_text

TEXT = "name = Zoë’s café\nmcs = 3\n"


def read(path):
    return read_text(path, what="scenario", max_bytes=1000)


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends(write, encoding, end):
    assert read(write(TEXT.replace("\n", end).encode(encoding))) == TEXT


def test_one_legacy_byte_does_not_spoil_the_rest(write):
    assert read(write(TEXT.encode() + TEXT.encode("cp1252"))) == TEXT * 2


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a\nname = Москва".encode("cp1251"), "line 2: not text in a known encoding"),
        (TEXT.encode("utf-16")[:-1], "not text in a known encoding"),
        (b"PK\x03\x04", "workbook"),
        (b"some text\nand \x01", "line 2 holds the control character"),
        (b" " * 1001, "larger than the limit"),
    ],
)
def test_what_is_not_text_is_refused(write, content, message):
    with pytest.raises(InputError, match=rf"scenario .*cell\.toml.*{message}"):
        read(write(content))


def test_a_folder_and_a_missing_file(tmp_path):
    with pytest.raises(InputError, match="is a folder"):
        read(tmp_path)
    with pytest.raises(InputError, match="does not exist"):
        read(tmp_path / "none")
