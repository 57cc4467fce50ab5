"""KTX2 images in Basis Universal, which the optional library opengl-basisu decodes."""

import importlib.util
import struct

import numpy as np

from rjmlt._files.images.raster import Raster, check_size

SIGNATURE = b"\xabKTX 20\xbb\r\n\x1a\n"

# A colour model of the Data Format Descriptor, the index of a sample, and that sample's channel:
# ETC1S with GGG, and UASTC with RRRG. These store green where alpha would be.
_RED_GREEN = ((163, 1, 4), (166, 0, 5))


def decode(data: bytes) -> Raster:
    """The largest level of the first image. Raises ValueError."""
    if importlib.util.find_spec("opengl_basisu") is None:
        raise ValueError('KTX2 needs: pip install "rjmlt[ktx2]"')
    import opengl_basisu

    if len(data) < 80:
        raise ValueError("its KTX2 header is cut short")
    check_size(*struct.unpack_from("<II", data, 20))
    texture = opengl_basisu.open(data)
    pixels = texture.transcode(opengl_basisu.Target.RGBA8).data
    if _is_red_green(data):
        return Raster(pixels[..., [0, 3, 3]] * np.array([1, 1, 0], np.uint8))
    return Raster(pixels[..., :3], pixels[..., 3:] if texture.has_alpha else None)


def _is_red_green(data: bytes) -> bool:
    start, length = struct.unpack_from("<II", data, 48)
    descriptor = data[start : start + length]
    channels = [byte & 15 for byte in descriptor[31::16]]
    return any(
        channels[sample : sample + 1] == [channel] and descriptor[12] == model
        for model, sample, channel in _RED_GREEN
    )
