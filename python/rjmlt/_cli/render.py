"""`rjmlt render`."""

import warnings
from argparse import ArgumentParser, Namespace
from pathlib import Path

from rjmlt._cli import loading, outputs, scheduler, values
from rjmlt._runtime.integrators import INTEGRATORS
from rjmlt._runtime.render import DEFAULT_CHECKPOINT_INTERVAL, DEFAULT_SPP, render
from rjmlt._runtime.result import RenderInterrupted
from rjmlt.scene._camera import AOVS

SUMMARY = "Render a scene to an image."
EXAMPLE = "rjmlt render gap -o gap.png --time 30"


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    parser.description = f"{SUMMARY} Start with: {EXAMPLE}"
    loading.add_arguments(parser)
    outputs.add_arguments(parser)
    add(
        "--integrator",
        type=values.integrator,
        metavar="NAME[:SETTING=VALUE,...]",
        help="rjmlt+ (the default, unless a checkpoint has its own), rjmlt (the paper's method), "
        f"{', '.join(name for name in INTEGRATORS if 'rjmlt' not in name)}; with settings, for "
        "example, rjmlt:jump=0.1,verify_jumps=true",
    )
    budget = parser.add_mutually_exclusive_group()
    budget.add_argument(
        "--spp",
        type=int,
        metavar="N",
        help=f"samples, or chain steps, per pixel (default: {DEFAULT_SPP}, without --noise)",
    )
    budget.add_argument(
        "--time", type=float, metavar="S", help="seconds to render, not counting loading"
    )
    add(
        "--noise",
        type=float,
        metavar="LEVEL",
        help="render until the estimated relative error is this low, such as 0.05; --spp or --time "
        "may cap it",
    )
    add("--denoise", action="store_true", help='denoise the image; needs the extra "denoise"')
    add(
        "--aovs",
        type=values.aovs,
        metavar="NAME,...",
        help=f"passes to save as layers of an .exr output, or as a .png's alpha: {', '.join(AOVS)}",
    )
    add("--preview", type=Path, metavar="FILE", help="an image to rewrite every few seconds")
    add("--seed", type=int, default=0, metavar="N", help="the random seed (default: 0)")
    add("--threads", type=int, metavar="N", help="default: the cores that this process may use")
    add(
        "--checkpoint",
        type=Path,
        metavar="FILE",
        help="a file to save progress to, and to resume from",
    )
    add(
        "--checkpoint-interval",
        type=float,
        default=DEFAULT_CHECKPOINT_INTERVAL,
        metavar="S",
        help=f"seconds between saves (default: {DEFAULT_CHECKPOINT_INTERVAL:g})",
    )
    scheduler.add_argument(parser)

    override = parser.add_argument_group("overrides of the scene's settings").add_argument
    override("--resolution", type=values.resolution, metavar="WxH", help="in pixels")
    override("--crop", type=values.crop, metavar="L,T,W,H", help="left, top, width and height")
    override("--filter", metavar="NAME", help="the pixel filter, such as box, tent or gaussian")
    override("--min-depth", type=int, metavar="N", help="fewest segments in a path")
    override(
        "--max-depth", type=int, metavar="N", help="most segments in a path: 2 is direct light"
    )


def run(arguments: Namespace) -> None:
    output = outputs.Outputs(arguments, [arguments.checkpoint] if arguments.checkpoint else [])
    if not output.holds(arguments.aovs or ()):
        raise ValueError(
            "only an .exr file can hold the passes of --aovs, or a .png alpha: add one with -o"
        )
    with scheduler.connection(arguments.scheduler) as client:
        try:
            result = render(
                arguments.scene,
                arguments.integrator,
                spp=arguments.spp,
                time=arguments.time,
                noise=arguments.noise,
                denoise=arguments.denoise,
                aovs=arguments.aovs,
                preview=arguments.preview,
                seed=arguments.seed,
                threads=arguments.threads,
                resolution=arguments.resolution,
                crop=arguments.crop,
                filter=arguments.filter,
                min_depth=arguments.min_depth,
                max_depth=arguments.max_depth,
                checkpoint=arguments.checkpoint,
                checkpoint_interval=arguments.checkpoint_interval,
                executor=client,
                strict=arguments.strict,
                parameters=dict(arguments.parameters),
                progress=False if arguments.quiet else None,
                _output=output,
            )
        except RenderInterrupted as interrupted:
            if interrupted.result.stats.samples:  # An empty image must not replace an earlier file.
                if arguments.denoise:
                    warnings.warn("the image so far is not denoised", RuntimeWarning, stacklevel=1)
                output.save_stopped(interrupted.result, arguments.preview)
                interrupted.result._warn_if_in_doubt()
            raise
        output.save(result)
