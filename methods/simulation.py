"""Simulating in chunks on several cores, with a result that only the seed decides."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from .arrays import Matrix


def fill_in_chunks(
    results: Matrix,
    size: int,
    fill: Callable[[np.random.Generator, Matrix], None],
    seed: int | list[int],
    cores: int | None,
) -> None:
    """The last axis counts the simulations. Each chunk of it has its own stream of random numbers."""
    chunks = [results[..., start : start + size] for start in range(0, results.shape[-1], size)]
    streams = map(np.random.default_rng, np.random.SeedSequence(seed).spawn(len(chunks)))
    with ThreadPoolExecutor(cores or os.cpu_count()) as pool:
        list(pool.map(fill, streams, chunks))
