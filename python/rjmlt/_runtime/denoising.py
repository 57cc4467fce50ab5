"""Denoising with Intel Open Image Denoise, from the `denoise` extra."""

import importlib
import warnings
from dataclasses import replace
from types import ModuleType

import numpy as np

from rjmlt._runtime import noise
from rjmlt._runtime.result import Result

_NOISY = 0.01  # The relative variance at which half of the lost detail is put back.
_LARGEST = 1e15  # A relative error whose square can still be summed in single precision.


def require_denoiser() -> ModuleType:
    """Imports the denoiser, or says how to install it."""
    try:
        return importlib.import_module("mitsuba_oidn")
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(
            'denoising needs mitsuba-oidn: run `pip install "rjmlt[denoise]"`', name=error.name
        ) from error


def denoised(result: Result, threads: int) -> Result:
    """`result`, which must have guides, denoised. A failure only warns, to save the render."""
    oidn = require_denoiser()
    try:
        image = _denoised_image(result, threads)
    except (oidn.Error, MemoryError) as error:
        message = f"the denoiser failed, so the image is not denoised: {error!r}"
        warnings.warn(message, RuntimeWarning, stacklevel=3)
        return result
    return replace(result, image=image, aovs={**result.aovs, "noisy": result.image})


def _denoised_image(result: Result, threads: int) -> noise.Image:
    """The mean of two denoised copies of the image, with white noise added and subtracted.

    Chains and path reuse spread their errors over several pixels, which the network takes for
    detail. White noise of the same size, from the estimate of the variance, shows it how much to
    smooth. What the network leaves of it mostly cancels between the copies.
    """
    # The network's exposure, and the limits here, hold only for values near 1.
    unit = np.float32(noise.dark_level(result.image))
    if not unit:
        return result.image.copy()
    image = result.image / unit
    if result._half is None:
        return _filtered(result, image, threads) * unit
    deviation = noise.deviation(result.image, result.stats.samples, result._half) / unit
    white = np.clip(deviation, -image, image)
    white[np.random.default_rng(0).random(image.shape[:2]) < 0.5] *= -1
    # The network's own errors depend on the image's orientation, so they partly cancel too.
    mean = _filtered(result, image + white, threads)
    mean += _filtered(result, image - white, threads, flipped=True)
    mean /= 2
    return _with_lost_detail(mean, image, deviation) * unit


def _with_lost_detail(
    smooth: noise.Image, image: noise.Image, deviation: noise.Image
) -> noise.Image:
    """`smooth`, moved back towards the raw `image` where they differ by more than its noise.

    This is the James-Stein combiner of Gu et al. (2022). As the noise falls it returns the raw
    image, so the network's bias does not outlast a long render. It leaves very noisy pixels alone,
    because the estimate of a firefly's variance is too rough to tell it from detail.

    All three are in units of the image's `noise.dark_level`.
    """

    def relative_square(values: noise.Image) -> noise.Image:
        relative = np.abs(values) / (smooth + 1)
        mean: noise.Image = np.square(np.minimum(relative, _LARGEST)).mean(axis=2, keepdims=True)
        return mean

    removed = image - smooth
    nearby_variance = _blurred(relative_square(deviation), 1)
    variance, difference = _blurred(nearby_variance, 2), _blurred(relative_square(removed), 3)
    detail = np.maximum(difference - variance, 0) / np.maximum(difference, 1 / _LARGEST)
    combined: noise.Image = smooth + detail / (1 + nearby_variance / _NOISY) * removed
    return combined


def _blurred(image: noise.Image, times: int) -> noise.Image:
    for _ in range(times):
        image = noise.mean_5x5(np.pad(image, ((2, 2), (2, 2), (0, 0)), "edge"))
    return image


def _filtered(
    result: Result, color: noise.Image, threads: int, flipped: bool = False
) -> noise.Image:
    """The network's output for `color`. If `flipped`, it sees the image upside down."""
    step = -1 if flipped else 1
    inputs = {
        "color": color,
        "albedo": np.clip(result._guides["albedo"], 0, 1),
        "normal": result._guides["normal"],
    }
    images = {name: np.array(image[::step, ::step], order="C") for name, image in inputs.items()}
    images["output"] = np.empty_like(images["color"])
    oidn = require_denoiser()
    device = oidn.Device(oidn.DeviceType.CPU)
    device.num_threads = threads
    network = device.new_filter("RT")
    network.hdr = network.clean_aux = True
    for name, image in images.items():
        network.set_image(name, image)
    network.execute()
    return np.ascontiguousarray(images["output"][::step, ::step])
