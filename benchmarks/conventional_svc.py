"""Our layers against libvpx's own SVC, with the same bytes in each: python -m benchmarks.conventional_svc"""

import tempfile
from itertools import islice
from pathlib import Path

import numpy as np

from layercast.codec import ivf
from sources.encoding.imported.stream import ImportedStream
from sources.encoding.vp9.encoder import encode_group
from sources.video.clip import open_clip
from tests.imported.libvpx_svc import encode_svc

FRAMES, GROUP, TOP_KBPS = 96, 24, 300


def main() -> None:
    print("video, stream: each layer's kb/s and dB, from the base up")
    for video in ("sample:bunny", "sample:bikes"):
        clip = open_clip(video, height=360)
        pictures = list(islice(clip.pictures(), FRAMES))
        chunks = encode_svc(pictures, "L3T1", key_every=GROUP, kbps=TOP_KBPS, fps=round(clip.fps), speed=5)
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "svc.ivf"
            header = ivf.file_header(clip.width, clip.height, clip.fps, FRAMES)
            path.write_bytes(header + ivf.join_chunks(chunks, 0))
            stream = ImportedStream(path)
            pairs = [(group, pictures[group.first :][: group.frames]) for group in stream.groups()]
            measured = [(stream.measured(group, own, video)[0], own) for group, own in pairs]
        ours = [encode_group(own, clip.fps, group.layers) for group, own in measured]
        for name, groups in (("libvpx", [group for group, _ in measured]), ("ours", ours)):
            sizes = np.sum([[sum(map(len, frames)) for frames in group.data] for group in groups], axis=0)
            rates_kbps = sizes * float(clip.fps) / (125 * FRAMES)
            scores_db = np.concatenate([group.psnr_db for group in groups], axis=1).mean(axis=1)
            layers = (f"{kbps:6.1f} {db:5.2f}" for kbps, db in zip(rates_kbps, scores_db, strict=True))
            print(f"{video}, {name:6}", *layers, sep=" | ", flush=True)


if __name__ == "__main__":
    main()
