"""The rival without multicast: each user has an equal share of the airtime, and a stream of its own.

Where the model is in doubt it favours unicast. Its MCS follows the channel at once, a lost packet costs only
the airtime of sending it again, and a group's stream is chosen with hindsight.
"""

from collections.abc import Iterator
from contextlib import closing

import numpy as np
from numpy.typing import NDArray

from layercast.codec.decoder import LayerDecoder
from layercast.codec.framing import frame_ends
from layercast.codec.group import EncodedGroup
from layercast.codec.layers import LayerSpec
from layercast.progress import Progress
from layercast.radio.population import Population, RadioState
from layercast.scenario.link_budget import Floats, LinkBudget
from layercast.scenario.world import World
from layercast.wire.packet import HEADER_BYTES
from layercast.wire.protection import Protection
from receivers.screens import Decoded, Screens
from sources.encoding.job import Job
from sources.encoding.pool import EncoderPool
from sources.groups.cutting import Cut
from sources.ladder.capacity import Capacity
from sources.ladder.prediction import Predictor
from sources.ladder.quality import SCALES, Quality
from sources.lineup import Lineup
from testbed.comparison.result import UNICAST, Result, VideoResult, of_users

_SIZES = np.unique(np.exp2(np.arange(53) / 4).round()).astype(np.intp)  # packets in a group
_SCALES_TRIED = 2
_HOPELESS = 1e-3  # of the best rate: an error curve never quite reaches 1


def unicast(lineup: Lineup, progress: Progress) -> Result:
    world, fps, sums = lineup.world, lineup.setups[0].fps, []
    ends = [setup.file.expected_timeline().total_frames or 0 for setup in lineup.setups]
    with EncoderPool() as pool:
        for video in range(len(ends)):
            sums.append(_Video(lineup, video, ends, pool).play(progress))
    frames, total_db, frozen, used_us, given_us = np.stack(sums, axis=1)  # each [video, user]
    period_us = float(1e6 / fps)
    budget_us = sum(world.scenario.airtime_from(period, fps) for period in range(max(ends))) * period_us

    def means_db(videos: slice) -> list[float | None]:
        own = zip(total_db[videos].sum(axis=0).tolist(), frames[videos].sum(axis=0).tolist(), strict=True)
        return [round(sum_db / count, 4) if count else None for sum_db, count in own]

    by_user = of_users(means_db(slice(None)), world.scenario.scheduler.coverage)
    return Result(
        UNICAST,
        round(float(total_db.sum() / frames.sum()), 4),
        frozen_share=round(float(frozen.sum() / frames.sum()), 6),
        airtime_share=round(float(used_us.sum() / budget_us), 6),
        encoding=f"a stream for each user, with {world.scenario.cell.unicast_gain_db:g} dB more SNR",
        **by_user,
        videos=[
            VideoResult(
                video.name or "",
                round(float(given_us[number].sum() / budget_us), 6),
                round(float(total_db[number].sum() / frames[number].sum()), 4)
                if frames[number].any()
                else None,
                min(filter(None, means_db(slice(number, number + 1))), default=None),
            )
            for number, video in enumerate(world.scenario.videos)
        ],
    )


def packets_a_us(world: World, link: LinkBudget, state: RadioState) -> Floats:
    """That get through to each user, at the MCS at which the most do."""
    cell, slot_us = world.scenario.cell, np.array(world.slot_us())
    mcs, snr_db = np.arange(1, len(slot_us) + 1)[:, None], state.snr_db + cell.unicast_gain_db
    faded_db = snr_db if state.fades is None else snr_db + state.fades.gain_db(np.zeros(1))[0]
    # A user whose MCS is given has no error curve, and its nominal SNR holds the cell's margin.
    given = link.decoded_mcs(snr_db - (0 if cell.margin_db == "auto" else cell.margin_db)) * (state.mcs > 0)
    through = np.where(state.by_snr, 1 - link.miss_rate(mcs, faded_db), mcs <= given)
    return np.asarray((through / slot_us[:, None]).max(axis=0) * (1 - cell.packet_loss) * state.present)


class _Video:
    def __init__(self, lineup: Lineup, number: int, ends: list[int], pool: EncoderPool) -> None:
        self._world, self._setup, self._number, self._pool = lineup.world, lineup.setups[number], number, pool
        self._ends = np.array(ends)
        self._population = Population(self._world, self._setup.fps, learns=False)
        self._link = self._world.link_budget()
        self._screens = Screens(*self._setup.size)
        self._predictor = Predictor(self._setup.size, self._setup.settings)
        self._capacity = Capacity(Protection.of(self._world, self._setup.fps), self._setup.fps)

    def play(self, progress: Progress) -> Floats:
        """For each user: its frames, their PSNR, the frozen ones, and the airtime used and given."""
        sums = np.zeros((5, self._world.user_count))
        with closing(self._setup.file.anew().cuts()) as cuts:
            for cut in (cut for cut in cuts if cut.settled):
                sums += self._group(cut)
                progress(f"sending {UNICAST}", cut.span.end, int(self._ends[self._number]))
        return sums

    def _group(self, cut: Cut) -> Floats:
        present, given_us, packets = map(np.array, zip(*self._periods(cut), strict=True))
        frames, given_us = present.sum(axis=0), given_us.sum(axis=0)
        # One who is there for a part of the group needs only that part of the stream.
        room = packets.sum(axis=0) * cut.span.frames / frames.clip(min=1) + 1e-9
        streams = self._encode(cut, room[frames > 0])
        payload_bytes = self._world.scenario.cell.packet_bytes - HEADER_BYTES
        needs = np.ceil(np.array([frame_ends(stream.data[0]) for stream in streams]) / payload_bytes)
        # The best that fits; or else the smallest, as far as it goes.
        means_db = np.array([np.mean(stream.psnr_db[0]) for stream in streams])[:, None]
        chosen = np.where(needs[:, -1:] <= room, means_db, -needs[:, -1:]).argmax(axis=0)
        shown = (needs[chosen] <= room[:, None]).T & present
        decoders = {
            place: LayerDecoder(*self._setup.size, streams[place].codec)
            for place in set(chosen[shown.any(axis=0)].tolist())
        }
        total_db = np.zeros(len(room))
        for frame, source in enumerate(cut.pictures):
            pictures = {p: Decoded(each.decode(streams[p].data[0][frame])) for p, each in decoders.items()}
            layers = ((chosen + 1) * shown[frame]).astype(np.uint8)
            for view in self._screens.show(pictures, layers, present[frame], source):
                total_db += view.psnr_db * view.users
        used_us = given_us * np.minimum(1, needs[chosen, -1] / room)
        return np.array([frames, total_db, frames - shown.sum(axis=0), used_us, given_us])

    def _periods(self, cut: Cut) -> Iterator[tuple[NDArray[np.bool_], Floats, Floats]]:
        """Who watches, the airtime of each, and the packets that this carries. Who cannot hear gets none."""
        fps = self._setup.fps
        for period in range(cut.span.first, cut.span.end):
            state = self._population.at(period)
            rates = packets_a_us(self._world, self._link, state)
            sharing = (rates > _HOPELESS * rates.max(initial=0)) & (
                period < self._ends[0 if state.video is None else state.video]
            )
            watching = state.of_video(self._number).present
            airtime = self._world.scenario.airtime_from(period, fps)
            given_us = sharing * watching * airtime * float(1e6 / fps) / max(1, sharing.sum())
            yield watching, given_us, given_us * rates

    def _encode(self, cut: Cut, rooms: Floats) -> list[EncodedGroup]:
        """The largest size that each user has room for, at the picture sizes that promise the most."""
        frames = cut.span.frames
        foretold_db = self._predictor.scores(Quality(cut.pictures), self._capacity, frames).alone_db
        sizes = _SIZES[: _SIZES.searchsorted(foretold_db.shape[1])]
        usable = np.isfinite(foretold_db[:, sizes]).any(axis=0)
        sizes = sizes[usable] if usable.any() else sizes[-1:]
        wanted = (
            np.unique(sizes[(sizes.searchsorted(rooms, side="right") - 1).clip(min=0)]).tolist()
            or sizes[:1].tolist()
        )
        layers = [
            LayerSpec(self._capacity.kbps_of(size, frames), float(SCALES[scale]))
            for size in wanted
            for rank, scale in enumerate(np.argsort(-foretold_db[:, size], kind="stable")[:_SCALES_TRIED])
            if not rank or np.isfinite(foretold_db[scale, size])
        ]
        jobs = [self._pool.submit(Job(cut.pictures, (layer,), self._setup.settings)) for layer in layers]
        return [job.result().group for job in jobs]
