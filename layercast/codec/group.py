"""What the encoder makes of one closed group of pictures."""

import msgspec

from layercast.codec.layers import LayerSpec


class EncodedGroup(msgspec.Struct, frozen=True):
    data: list[list[bytes]]  # [layer][frame]: one VP9 frame each
    psnr_db: list[list[float]]  # [layer][frame]: of what a user with the layers up to this one sees
    layers: tuple[LayerSpec, ...] = ()  # what was asked of the encoder
    codec: str = "vp9"
    min_layers: int = 0  # that each user should get: 2 where the floor is held above a spare base

    @property
    def frames(self) -> int:
        return len(self.data[0])
