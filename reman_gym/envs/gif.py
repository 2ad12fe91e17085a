"""One episode as an animated GIF."""

import math
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np
from PIL import Image

from reman_gym.envs.render import render_frame
from reman_gym.errors import InputError, check_count
from reman_gym.files.atomic import PathLike, replacing
from reman_gym.model.view import ShopView

_MOST_FRAMES = 1000
_FRAME_MS, _LAST_FRAME_MS = 120, 2000


def save_gif(
    env: gym.Env[Any, Any],
    policy: Callable[[Any, Any], int],
    path: PathLike,
    *,
    seed: int = 0,
    frames: int = 80,
) -> None:
    """Play one episode with `policy(observation, mask)`, and save `frames` pictures of it.

    They are evenly spaced in shop time, each the shop at the latest decision by then; the last is the end.
    """
    frames = check_count("frames", frames, 2, _MOST_FRAMES)
    if Path(path).suffix.lower() != ".gif":
        raise InputError(f"cannot write {path}: the name must end in .gif")
    with replacing(path) as scratch:
        scratch.touch()  # a path that cannot be written fails before the episode is played
        views = _sample(_play(env, policy, seed), frames)
        palette = _palette(views)
        pictures = (
            Image.fromarray(render_frame(view)).quantize(palette=palette, dither=Image.Dither.NONE) for view in views
        )
        durations = [_FRAME_MS] * (frames - 1) + [_LAST_FRAME_MS]
        next(pictures).save(scratch, "GIF", save_all=True, append_images=pictures, duration=durations, loop=0)


def _play(env: gym.Env[Any, Any], policy: Callable[[Any, Any], int], seed: int) -> Iterator[ShopView]:
    shop: Any = env.unwrapped
    if not hasattr(shop, "view"):
        raise InputError(f"{shop} is not one of reman-gym's envs, so it cannot be drawn")
    observation, _ = env.reset(seed=seed)
    yield shop.view()
    over = False
    while not over:
        observation, _, terminated, truncated, _ = env.step(policy(observation, shop.action_masks()))
        over = terminated or truncated
        yield shop.view()


def _sample(views: Iterator[ShopView], frames: int) -> list[ShopView]:
    """Pick `frames` views evenly spaced in time, without knowing the end and without keeping them all."""
    first = next(views)
    latest = {0: first}  # the last view of each period, by the period's number
    period = 1e-6  # hours; doubled whenever there are too many
    for view in views:
        while (view.now - first.now) / period > 16 * frames:
            period *= 2
            latest = {math.ceil(number / 2): kept for number, kept in latest.items()}
        latest[math.ceil((view.now - first.now) / period)] = view
    kept = [first, *latest.values()]
    times = np.linspace(first.now, kept[-1].now, frames)
    return [first, *(kept[i - 1] for i in np.searchsorted([view.now for view in kept], times[1:], "right"))]


def _palette(views: list[ShopView]) -> Image.Image:
    """A few colours for the whole animation, so that a frame stores only the pixels that changed."""
    sample = np.concatenate([render_frame(view) for view in views[:: max(len(views) // 3, 1)]])
    return Image.fromarray(sample).quantize(32, Image.Quantize.FASTOCTREE)
