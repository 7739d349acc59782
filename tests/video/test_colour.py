import av
import numpy as np
import pytest

from layercast.codec.picture import luma, to_frame
from sources.video.converting.hdr import HLG, PQ, tone_map
from tests.video.films import LOSSLESS_H264, assert_corners, noise, pictures, quadrants, read, rgb, write_film


@pytest.mark.parametrize(
    "tags", [{}, {"colorspace": 1, "color_primaries": 1, "color_trc": 1, "color_range": 1}]
)
def test_ordinary_video_comes_through_bit_for_bit(tmp_path, tags):
    source = noise(5, 70, 50)
    clip = read(write_film(tmp_path / "a.mp4", map(to_frame, source), **LOSSLESS_H264, **tags))
    assert np.array_equal(pictures(clip), source)
    assert clip.notes == ()


@pytest.mark.parametrize(
    ("name", "codec", "pix_fmt", "note"),
    [
        ("a.mkv", "ffv1", "yuv420p10le", "10 bit to 8 bit"),
        ("a.mkv", "ffv1", "yuv444p12le", "12 bit to 8 bit, 4:4:4 to 4:2:0"),
        ("a.mkv", "ffv1", "yuv422p", "4:2:2 to 4:2:0"),
        ("a.mkv", "ffv1", "yuv411p", "4:1:1 to 4:2:0"),
        ("a.mkv", "ffv1", "bgr0", "RGB to YUV"),
        ("a.mkv", "ffv1", "gbrp10le", "RGB to YUV"),
        ("a.avi", "rawvideo", "bgr24", "RGB to YUV"),
        ("a.avi", "mjpeg", "yuvj420p", "full range"),
        ("a.png", "png", "rgb24", "RGB to YUV"),
        ("a.jpg", "mjpeg", "yuvj444p", "full range"),
    ],
)
def test_pixel_formats_keep_their_colours(tmp_path, name, codec, pix_fmt, note):
    clip = read(write_film(tmp_path / name, [quadrants()], codec=codec, pix_fmt=pix_fmt))
    assert_corners(rgb(clip.picture(0)))
    assert len(clip.notes) == 1 and note in clip.notes[0]


@pytest.mark.parametrize(("layout", "chroma_bytes"), [("C420jpeg XCOLORRANGE=FULL", 512), ("Cmono", 0)])
def test_full_range_and_grey_become_video_range(tmp_path, layout, chroma_bytes):
    samples = bytes([0] * 512 + [255] * 512 + [128] * chroma_bytes)
    (tmp_path / "a.y4m").write_bytes(f"YUV4MPEG2 W32 H32 F25:1 {layout}\nFRAME\n".encode() + samples)
    picture = read(tmp_path / "a.y4m").picture(0)
    assert picture[[0, 31, 32, 47], 0].tolist() == [16, 235, 128, 128]


@pytest.mark.parametrize(
    ("name", "codec", "pix_fmt"),
    [("a.mov", "png", "rgba"), ("a.mkv", "ffv1", "yuva420p"), ("a.webm", "libvpx-vp9", "yuva420p")],
)
def test_transparency_is_shown_over_black(tmp_path, name, codec, pix_fmt):
    pixels = np.full((32, 96, 4), 200, np.uint8)
    pixels[..., 3] = np.repeat([0, 128, 255], 32)
    frame = av.VideoFrame.from_ndarray(pixels, format="rgba")
    clip = read(write_film(tmp_path / name, [frame], codec=codec, pix_fmt=pix_fmt))
    np.testing.assert_allclose(rgb(clip.picture(0))[16, [16, 48, 80], 1], [0, 100, 200], atol=5)
    assert "transparency" in clip.notes[0]


def test_gif(tmp_path):
    clip = read(
        write_film(tmp_path / "a.gif", [quadrants() for _ in range(4)], codec="gif", pix_fmt="rgb8", fps=10)
    )
    assert (clip.frames, clip.fps, len(clip.notes)) == (4, 10, 1)
    assert_corners(rgb(clip.picture(3)), tolerance=60)  # a palette of 3, 3 and 2 bits
    (tmp_path / "cut.gif").write_bytes((tmp_path / "a.gif").read_bytes()[:-10])
    assert "cut short" in read(tmp_path / "cut.gif").notes[-1]


@pytest.mark.parametrize(("transfer", "grey_card", "white"), [(PQ, 0.38, 0.58), (HLG, 0.38, 0.75)])
def test_hdr_greys_land_where_they_belong(tmp_path, transfer, grey_card, white):
    """The signal levels are the usual ones for a grey card, 26 cd/m², and for white, 203 cd/m²."""
    planes = np.full((3, 32, 160), 512, np.uint16)
    planes[0] = np.repeat(np.rint(64 + 876 * np.array([0, grey_card, white, 0.8, 1])), 32)
    ten_bit = av.VideoFrame(160, 32, "yuv444p10le")
    for plane, samples in zip(ten_bit.planes, planes, strict=True):
        np.frombuffer(plane, np.uint16).reshape(32, -1)[:, :160] = samples
    tags = {"color_trc": transfer, "color_primaries": 9, "colorspace": 9, "pix_fmt": "yuv444p10le"}
    clip = read(write_film(tmp_path / "a.mp4", [ten_bit], **LOSSLESS_H264, **tags))
    black, card, paper, highlight, peak = luma(clip.picture(0))[16, 16::32].tolist()
    assert black == 16
    assert card == pytest.approx(16 + 219 * (26 / 203) ** (1 / 2.4), abs=2)
    assert paper == pytest.approx(16 + 219 * 0.75 ** (1 / 2.4), abs=2)
    assert paper < highlight < peak <= 235
    assert "tone-mapped" in clip.notes[0]


def test_hdr_colours_move_to_the_narrow_gamut():
    nits = 80 * np.array([0.6274, 0.0691, 0.0164])  # BT.709's red, in BT.2020's primaries
    power = (nits / 10_000) ** 0.1593017578125
    signal = ((0.8359375 + 18.8515625 * power) / (1 + 18.6875 * power)) ** 78.84375
    pixel = tone_map(np.rint(signal * 65535).astype(np.uint16).reshape(1, 1, 3), PQ, wide_gamut=True)
    np.testing.assert_allclose(pixel[0, 0], [255 * (80 / 203) ** (1 / 2.4), 0, 0], atol=4)


def test_interlaced_motion_loses_its_combing(tmp_path):
    fields = np.full((6, 96, 128), 128, np.uint8)
    for number, picture in enumerate(fields):
        for parity in (0, 1):
            left = 8 * (2 * number + parity)
            luma(picture)[parity::2, left : left + 24] = 220
    options = {"flags": "+ildct+ilme", "qp": "4"}
    clip = read(write_film(tmp_path / "a.ts", map(to_frame, fields), codec="libx264", options=options))
    assert (clip.frames, clip.fps) == (6, 25)
    assert "deinterlaced" in clip.notes[0]
    middle = luma(clip.picture(3))[8:-8].astype(int)
    assert np.abs(np.diff(middle, axis=0)).max() < 15  # 92 in the source
    assert middle[:, 60].min() > 200
