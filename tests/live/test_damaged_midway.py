import av

from layercast.codec.picture import to_frame
from sources.video.clip import open_clip
from tests.driving import GROUP, Results, layercast, scenario


def test_the_groups_before_a_fault_in_the_source_are_played_and_kept(tmp_path, film):
    clip, results = open_clip(str(film), height=96), Results(tmp_path / "run")
    with av.open(str(tmp_path / "f_%02d.png"), "w") as images:
        track = images.add_stream("png", 10, width=clip.width, height=clip.height, pix_fmt="rgb24")
        for number in range(3 * GROUP):
            images.mux(track.encode(to_frame(clip.picture(number))))
    (tmp_path / "f_28.png").write_text("no picture")
    flags = ["--scenario", scenario(tmp_path), "--raw-fps", 10, "--headless", "--receivers", 1]
    said = layercast("run", tmp_path / "f_%02d.png", *flags, "--out", results.path, code=2).stderr
    assert "f_28.png is damaged" in said
    assert (results.summary["frames"], results.summary["finished"]) == (2 * GROUP, False)
