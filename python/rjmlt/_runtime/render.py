"""From a scene to a `Result`."""

import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

from rjmlt import _arguments, _errors, _overwriting
from rjmlt._readers import Parameters, load_scene
from rjmlt._runtime import denoising, passes
from rjmlt._runtime.checkpoint import Checkpointer
from rjmlt._runtime.cluster import Cluster
from rjmlt._runtime.integrators import Integrator
from rjmlt._runtime.known_light import known_light
from rjmlt._runtime.preview import PreviewCell, PreviewFile, Previews
from rjmlt._runtime.progress import Callback, Progress, check_progress, notebook_display, reporting
from rjmlt._runtime.rendering import Rendering
from rjmlt._runtime.result import RenderInterrupted, Result, Stats
from rjmlt._runtime.settings import Settings
from rjmlt._runtime.signals import interrupting_on_sigterm
from rjmlt.scene import Camera, Scene

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from distributed import Client

DEFAULT_INTEGRATOR = "rjmlt+"
DEFAULT_SPP = 64
DEFAULT_CHECKPOINT_INTERVAL = 60.0

_MOST_SPP = 2**48


class Output(Protocol):
    """Where the command will save the result."""

    @property
    def paths(self) -> Sequence[Path]: ...

    def save_raw(self, result: Result) -> None:
        """Called before denoising, which may take long or run out of memory."""


def render(
    scene: Scene | str | os.PathLike[str],
    integrator: str | Integrator | None = None,
    spp: int | None = None,
    *,
    time: float | None = None,
    noise: float | None = None,
    denoise: bool = False,
    aovs: Sequence[str] | None = None,
    seed: int = 0,
    threads: int | None = None,
    camera: Camera | None = None,
    resolution: Sequence[int] | None = None,
    crop: Sequence[int] | None = None,
    filter: str | None = None,
    min_depth: int | None = None,
    max_depth: int | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    checkpoint_interval: float = DEFAULT_CHECKPOINT_INTERVAL,
    executor: "Client | Executor | None" = None,
    progress: Callback | bool | None = None,
    preview: str | os.PathLike[str] | None = None,
    strict: bool = False,
    parameters: Parameters | None = None,
    _output: Output | None = None,
) -> Result:
    """Renders a scene, without holding the GIL.

    Args:
        scene: A `Scene`, or a path or shipped name for `load_scene`.
        integrator: "rjmlt+", "rjmlt" (the paper's method), "pt", "light", "bdpt", "pssmlt" or
            "mmlt". Or settings, as `RJMLT(jump=0.1)` or "rjmlt:jump=0.1". By default "rjmlt+", or
            that of the `checkpoint` if it exists, with its settings.
        spp: Samples, or chain steps, per pixel. 64 if none of this, `time` and `noise` is given.
        time: Seconds to render, with the bootstrap and without loading or the BVH build. The first
            sample per pixel, or the chains' first small round, is finished in any case.
        noise: Renders until `stats.noise`, an estimate of the root of the relative MSE, has fallen
            to this, or until `spp` or `time` is spent if one is given. With neither, a render that
            still has no estimate after 64 samples per pixel and 2**23 in all ends with a warning.
        denoise: Denoises the image, and keeps the raw one as `aovs["noisy"]`. It needs the extra
            `denoise`. Like the passes, it takes time on top of `time`.
        aovs: The passes to give in `Result.aovs`, from "albedo", "normal", "depth", "alpha",
            "shape" and "variance". By default, those of the scene's film.
        seed: From 0 to 2**64 - 1. With `spp`, a seed gives the same image on any number of threads
            or workers, resumed or not.
        threads: By default, the cores that this process may use. With an executor, the threads of
            each task: by default a Dask worker's own, and otherwise one.
        camera: In place of the scene's own. The BVH is kept, unless the scene has media.
        resolution: (width, height). This and the next four default to the scene's own.
        crop: (left, top, width, height) in pixels: renders only that part of the image.
        filter: "box", "tent" or "gaussian".
        min_depth: The fewest segments in a path: 3 leaves only indirect light.
        max_depth: The most segments in a path: 1 shows emitters, 2 adds direct light. Crossing a
            see-through surface counts towards it, if the scene says so.
        checkpoint: A file to resume from if it exists, and to save to at intervals, on a stop and
            at the end. `spp` and `time` include the work that it holds.
        checkpoint_interval: Seconds between saves.
        executor: A `dask.distributed.Client` or a `concurrent.futures.Executor`, whose workers
            render in place of this process.
        progress: By default, a bar on a terminal, and in a notebook the picture too. True or False
            forces it on or off. A function is called with a `Progress`; what it raises stops the
            render.
        preview: An image file to rewrite every few seconds, and at the end.
        strict, parameters: For `load_scene`, if the scene is not loaded yet.

    Raises:
        TypeError, ValueError: An argument is wrong, the checkpoint is damaged or of another
            render, or it or the preview is a file that the scene reads.
        OSError: The checkpoint cannot be read or another render is using it, or its place or the
            preview's cannot be written to.
        ModuleNotFoundError: `denoise` lacks its extra.
        SceneError: The scene is missing or invalid.
        MemoryError: The film does not fit in memory.
        RenderInterrupted: On Ctrl-C or SIGTERM. It is a KeyboardInterrupt that carries the image so
            far, not denoised. Before the first sample, a plain KeyboardInterrupt may be raised.

    Warns:
        SceneWarning: Part of the scene was approximated or left out, the integrator cannot sample
            over 1 % of the light, or the image is black.
        RuntimeWarning: The brightness of Markov chains cannot be trusted, samples were dropped
            because they were not finite, the denoiser failed, a preview or a checkpoint could not
            be saved, or that held more samples than `spp`.
    """
    if not isinstance(scene, Scene | str | os.PathLike):
        raise TypeError(f"scene must be a Scene, a path or a name, not {type(scene).__name__}")
    if isinstance(scene, Scene) and parameters:
        raise ValueError("parameters apply to a file; give them to load_scene")
    if not isinstance(camera, Camera | None):
        raise TypeError(f"camera must be a rjmlt.scene.Camera, not {type(camera).__name__}")
    noise = None if noise is None else _arguments.positive("noise", noise)
    spp, time = _budget(DEFAULT_SPP if spp is None and time is None and not noise else spp, time)
    aovs = None if aovs is None else passes.checked_names(aovs)
    if _arguments.flag("denoise", denoise):
        denoising.require_denoiser()
    check_progress(progress)
    settings = Settings.checked(
        DEFAULT_INTEGRATOR if integrator is None else integrator,
        seed=seed,
        threads=threads,
        resolution=resolution,
        crop=crop,
        filter=filter,
        min_depth=min_depth,
        max_depth=max_depth,
    )
    interval = _arguments.positive("checkpoint_interval", checkpoint_interval)
    task_threads = None if threads is None else settings.threads
    cluster = None if executor is None else Cluster(executor, task_threads)
    checkpoint = None if checkpoint is None else _path("checkpoint", checkpoint)
    preview = None if preview is None else _path("preview", preview)
    pictures = _pictures(preview, progress, checkpoint)
    written = [path for path in (checkpoint, preview, *(_output.paths if _output else ())) if path]

    with interrupting_on_sigterm(), ExitStack() as stack:
        checkpointer = None if checkpoint is None else Checkpointer(checkpoint, interval, stack)
        if integrator is None and checkpointer is not None:
            settings = replace(
                settings, integrator=checkpointer.integrator() or settings.integrator
            )
        source = scene
        if not isinstance(scene, Scene):
            scene = load_scene(scene, strict=strict, parameters=parameters)
        _overwriting.refuse_scene_files(written, scene.files)
        if camera is not None:
            scene = replace(scene, camera=camera)
        with preparing(source, strict):
            rendering = (
                checkpointer.begin(scene, settings) if checkpointer else Rendering(scene, settings)
            )
        missing = rendering.missing_light()
        _warn_of_missing_light(missing, rendering.job.integrator, scene.camera)
        rendering.known_light = known_light(scene, settings)
        rendering.trace_passes(scene.film.aovs if aovs is None else aovs, guides=denoise)
        previews = Previews(pictures)
        try:
            with cluster or nullcontext(), reporting(progress, settings.integrator.name) as report:

                def watch(now: Progress) -> None:
                    if report is not None:
                        report(now)
                    if checkpointer is not None:
                        checkpointer.save_if_due(rendering)
                    if now.samples and now.fraction < 1:
                        previews.refresh_if_due(rendering.snapshot)

                watched = report is not None or checkpointer or pictures
                rendering.advance(
                    spp=spp,
                    time=time,
                    noise=noise,
                    report=watch if watched else None,
                    cluster=cluster,
                )
            if checkpointer is not None:
                checkpointer.save(rendering)
            result = rendering.finish()
            _warn_of_faults(result, spp)
            if not _explained_by(missing, result.stats):
                result._warn_if_in_doubt()
            if denoise:
                if _output is not None:
                    _output.save_raw(result)
                previews.refresh_files(result)
                result = denoising.denoised(result, settings.threads)
            previews.finish(result)
        except BaseException as stop:
            # If saving fails too, from a second Ctrl-C or because the core is in a failed state,
            # the previous checkpoint stays.
            with suppress(KeyboardInterrupt, RuntimeError, MemoryError):
                if checkpointer is not None:
                    checkpointer.save(rendering)
            if isinstance(stop, KeyboardInterrupt):
                raise RenderInterrupted(rendering.snapshot()) from stop
            raise
    return result


@contextmanager
def preparing(source: Scene | str | os.PathLike[str], strict: bool) -> Iterator[None]:
    """Wraps the set-up of a render, where the core may find faults that loading did not.

    If `source` is a file, they are reported as loading would: with its name, and as errors if
    `strict`.
    """
    if isinstance(source, Scene):
        yield
        return
    name = os.fspath(source)
    try:
        with _errors.collecting_losses() as losses:
            yield
    except _errors.SceneError as error:
        raise _errors.SceneError(f"{name}: {error}") from None
    for message in losses:
        if strict:
            raise _errors.SceneError(f"{name}: {message}; strict loading refuses this")
        _errors.warn(f"{name}: {message}")


def _path(name: str, value: object) -> Path:
    if not isinstance(value, str | os.PathLike):
        raise TypeError(f"{name} must be the path of a file, not {value!r}")
    return Path(value)


def _pictures(
    preview: Path | None, progress: Callback | bool | None, checkpoint: Path | None
) -> list[PreviewFile | PreviewCell]:
    pictures: list[PreviewFile | PreviewCell] = []
    if preview is not None:
        if checkpoint is not None and _overwriting.same_file(preview, checkpoint):
            raise ValueError(f"{preview} is named both as the preview and as the checkpoint")
        pictures.append(PreviewFile(preview))
    if (progress is None or progress is True) and (display := notebook_display()):
        pictures.append(PreviewCell(display))
    return pictures


def _budget(spp: object, time: object) -> tuple[int | None, float | None]:
    if time is None:
        return None if spp is None else _arguments.integer("spp", spp, 1, _MOST_SPP), None
    if spp is not None:
        raise ValueError("give either spp or time, not both")
    return None, _arguments.positive("time", time)


def _warn_of_missing_light(share: float, name: str, camera: Camera) -> None:
    if share <= 0.01:
        return
    kind = "what is seen through glass or in a mirror" if name == "light" else "caustics"
    if name == "light" and camera.projection == "orthographic":
        kind += ", and the sky in an orthographic view"
    if name == "rjmlt+":
        name, remedy = "rjmlt+ without merging", "leave merging on"
    else:
        remedy = "render with rjmlt+"
    _errors.warn(
        f"about {share:.0%} of the image's light will be missing, as it comes by paths that {name} "
        f"cannot sample ({kind}): {remedy} to find it"
    )


def _explained_by(missing: float, stats: Stats) -> bool:
    """Whether the warning of a `missing` share of the light covers any doubt of the brightness."""
    reachable = max(1 - 2 * missing, 0.0)  # The share is a rough estimate.
    return not replace(stats, _known_light=reachable * stats._known_light)._doubt()


def _warn_of_faults(result: Result, spp: int | None) -> None:
    if spp is not None and result.stats.samples > spp * (pixels := result._jobs[0].pixels):
        held = f"{result.stats.samples / pixels:.6g} samples per pixel"
        message = f"the checkpoint had gone past spp={spp}, so the image has {held}"
        warnings.warn(message, RuntimeWarning, stacklevel=3)
    if dropped := result.stats.non_finite:
        message = f"dropped {dropped} non-finite samples, so the image may be too dark"
        warnings.warn(message, RuntimeWarning, stacklevel=3)
    if not result.image.any():
        _errors.warn(
            "no light path found, so the image is black: check the lights, the camera and the "
            "limits on depth, or render for longer"
        )
