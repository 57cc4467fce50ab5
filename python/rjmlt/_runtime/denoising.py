"""Denoising with Intel Open Image Denoise, from the `denoise` extra."""

import importlib
import warnings
from dataclasses import replace
from types import ModuleType

import numpy as np

from rjmlt._runtime import noise
from rjmlt._runtime.result import Result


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
    image = result.image
    if result._half is None:
        return _mean_of_filtered(result, [image], threads)
    deviation = np.clip(noise.deviation(image, result.stats.samples, result._half), -image, image)
    deviation[np.random.default_rng(0).random(image.shape[:2]) < 0.5] *= -1
    return _mean_of_filtered(result, [image + deviation, image - deviation], threads)


def _mean_of_filtered(result: Result, colors: list[noise.Image], threads: int) -> noise.Image:
    oidn = require_denoiser()
    device = oidn.Device(oidn.DeviceType.CPU)
    device.num_threads = threads
    network = device.new_filter("RT")
    network.hdr = network.clean_aux = True
    albedo, normal = np.clip(result._guides["albedo"], 0, 1), np.array(result._guides["normal"])
    output, mean = np.empty_like(result.image), np.zeros_like(result.image)
    for name, image in (("albedo", albedo), ("normal", normal), ("output", output)):
        network.set_image(name, image)
    for color in colors:
        network.set_image("color", color)
        network.execute()
        mean += output / len(colors)
    return mean
