"""Codes one layer, so that it decodes the same whatever arrives above it.

Layer i keeps its last picture in buffer i, and predicts from that and from buffer i − 1, the layer below.
The usual way to keep layers apart is VP9's error-resilient mode, which starts every frame from the default
probabilities and is costly at our rates. We keep them apart by closing each path that leads downwards:

- Probabilities. Each layer learns in a context of its own. libvpx would use one for all, so each layer has
  its own encoder, is handed the decoded pictures of the layer below, and has its headers renumbered.
- Motion vectors. A decoder borrows those of the frame before, unless that was hidden or of another size.
  So every frame is hidden (whoever decodes shows the last it has), and the encoder is led to the same view
  by a small frame in between, which is thrown away.
- The rate of learning, which is higher straight after a key frame. Frames for which that depends on what
  was received do not learn.

A lone layer has none of these worries, and is ordinary VP9.
"""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from fractions import Fraction

from layercast.codec.picture import Picture, grey_picture
from layercast.codec.scaling import Shape, resize
from layercast.codec.vp9_rewriting import hide
from sources.encoding.vp9.effort import EffortSettings
from sources.encoding.vp9.rate import COARSEST, Costs, Draft, Pass, fill_budget
from sources.encoding.vp9.session import Encoder, FrameSettings, open_session

_CONTEXTS = 4  # of probabilities, in VP9
_SPARE = (7,)  # a buffer that no layer uses
_DRAFT_SPEEDS, _HALVED_SPEEDS = (6, 6), (7, 7)  # of the first frame, and of the others
_DISCARDED_SPEED = 5  # from 6 up, libvpx sizes a table by the first such frame, and these may be small
_USEFUL_BELOW = Fraction(3, 5)  # a layer below that is smaller than this helps with the first frame only
_MIN_HALVED_SIDE = 32
_HALVED_SHARE = 0.5  # of the bytes that a frame takes at twice the width and height


@dataclass(frozen=True)
class LayerCoding:
    index: int  # from 0
    layers: int  # in the stream
    shape: Shape
    effort: EffortSettings

    def open(self) -> AbstractContextManager[Encoder]:
        smaller = self._leans_on_below and self.shape.below != 1
        return open_session(self.shape.width, self.shape.height, smaller_reference=smaller)

    def encode(
        self, session: Encoder, number: int, picture: Picture, below: Picture | None, quantiser: int
    ) -> bytes:
        """`number` counts from the key frame, and `below` is that layer's picture as decoded, at its size."""
        if self.layers == 1:
            return session.encode(picture, self._settings(number, quantiser))
        self._prepare(session, number, below)
        frame = session.encode(picture, self._settings(number, quantiser))
        return hide(frame, self.shape.width, min(self.index, _CONTEXTS - 1))

    def _prepare(self, session: Encoder, number: int, below: Picture | None) -> None:
        """Bring the encoder to the state that a decoder has before this frame."""
        grey = grey_picture(self.shape.width, self.shape.height)
        discarded = FrameSettings(COARSEST, _DISCARDED_SPEED, self._buffers(number))
        if number:
            if not self._leans_on_below:  # quicker, as libvpx has no reference to shrink
                discarded = discarded._replace(predict_from=_SPARE, store_in=_SPARE)
            session.encode(grey, discarded._replace(shrink=Fraction(1, 2)))
        elif self.shape.below:  # a key frame gives every buffer the size of the layer below
            session.encode(grey, discarded)
            session.encode(grey, discarded._replace(key=True, shrink=self.shape.below))
        if below is not None and self.index - 1 in discarded.predict_from:
            session.overwrite_second_reference(below)

    def _settings(self, number: int, quantiser: int) -> FrameSettings:
        has_own_past = number > 0 or self.index == 0
        return FrameSettings(
            quantiser=quantiser,
            speed=self.effort.speeds[number > 0],
            predict_from=self._buffers(number) if has_own_past else (self.index - 1,),
            store_in=(self.index,),
            learn=self._may_learn(number),
        )

    @property
    def _leans_on_below(self) -> bool:
        return self.shape.below is not None and self.shape.below >= _USEFUL_BELOW

    def _buffers(self, number: int) -> tuple[int, ...]:
        uses_below = self._leans_on_below or (self.index > 0 and number == 0)
        return (self.index, self.index - 1) if uses_below else (self.index,)

    def _may_learn(self, number: int) -> bool:
        if self.layers > _CONTEXTS and self.index >= _CONTEXTS - 1:
            return False  # two layers share the last context
        if self.index == 0:
            return self.layers == 1 or number != 1  # it follows the key frame only if no other layer came
        return self.index == 1 or number > 0  # the encoder saw a key frame just before, but no decoder does


@dataclass(frozen=True)
class LayerJob(LayerCoding):
    """A closed group, which can be coded again until it fills its budget."""

    pictures: Sequence[Picture]  # at this layer's size
    below: Sequence[Picture]  # the layer below as decoded, at its size; empty for the base

    def fill(self, budget_bytes: int, below: Costs | None) -> tuple[list[bytes], Costs]:
        """The layer's frames, and what the layer above needs to know of them."""
        refined = below if self._leans_on_below else None
        draft = self._draft(max(1, budget_bytes), refined)
        return fill_budget(self._encode, draft, budget_bytes, self.effort, refines=refined is not None)

    def _draft(self, budget_bytes: int, refined: Costs | None) -> Costs:
        """A quick guess at what the frames cost. It is made at half size unless the layer below matters."""
        width, height, _ = self.shape
        if refined is None:
            rate = Draft.for_density(8 * budget_bytes / (len(self.pictures) * width * height))
        else:
            rate = Draft.finer_than(refined, budget_bytes)
        if self._leans_on_below or min(width, height) < _MIN_HALVED_SIDE:
            quick = self.effort._replace(speeds=max(_DRAFT_SPEEDS, self.effort.speeds))
            replace(self, effort=quick)._encode(rate)
            return rate.costs()
        half = Shape(width // 4 * 2, height // 4 * 2, None)
        pictures = [resize(picture, half.width, half.height) for picture in self.pictures]
        LayerJob(0, 1, half, self.effort._replace(speeds=_HALVED_SPEEDS), pictures, ())._encode(rate)
        return rate.costs(1 / _HALVED_SHARE)

    def _encode(self, rate: Pass) -> list[bytes]:
        """One pass over the pictures, at the quantisers that `rate` asks for."""
        frames = []
        with self.open() as session:
            for number, picture in enumerate(self.pictures):
                below = self.below[number] if self.below else None
                frames.append(self.encode(session, number, picture, below, rate.quantiser()))
                rate.record(frames[-1])
                if rate.abandoned:
                    break
        return frames
