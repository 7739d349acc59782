"""What the encoder makes of one group of pictures."""

import msgspec

from layercast.codec.layers import LayerSpec


class EncodedGroup(msgspec.Struct, frozen=True):
    data: list[list[bytes]]  # [layer][frame]: one coded frame each
    psnr_db: list[list[float]]  # [layer][frame]: of what a user with the layers up to this one sees
    layers: tuple[LayerSpec, ...] = ()  # what was asked of the encoder
    codec: str = "vp9"
    min_layers: int = 0  # that each user should get: 2 where the floor is held above a spare base
    is_key: bool = True  # it needs no earlier group
    # Only where groups build on each other: the bytes of each layer that it can count on. More may be late.
    quota_bytes: tuple[int, ...] = ()

    @property
    def frames(self) -> int:
        return len(self.data[0])

    def part(self, frames: slice) -> "EncodedGroup":
        data, psnr_db = [layer[frames] for layer in self.data], [layer[frames] for layer in self.psnr_db]
        return msgspec.structs.replace(
            self, data=data, psnr_db=psnr_db, is_key=self.is_key and not frames.start
        )
