"""The age at which each life would have left the study alive, which a replicate needs.

A survivor's is its exit age. A dead life's is unknown, but for being later than its death. It is
drawn from the survivors', as in the conditional bootstrap of censored data. The likelihood does
not depend on it.
"""

import numpy as np

from bayesreserve.arrays import Array, BoolArray
from bayesreserve.lifetimes.data import Lifetimes

_DECIMALS = 8
"""Years watched are rounded to this, so that subtracting ages does not split a tie."""


def censoring_ages(lives: Lifetimes) -> Array:
    """Return each life's censoring age, or infinity if it would have been watched until death."""
    died = lives.died
    if died.all():
        return np.broadcast_to(np.inf, len(lives))
    start = _start_of_the_clock(lives)
    times = np.round(lives.exit_age - start, _DECIMALS)
    leaving_times, still_watched = _reverse_kaplan_meier(times, died)

    # The draws are fixed, so that the same lives always make the same PyMC model.
    uniforms = np.random.default_rng(0).random(died.sum())
    at_death = np.append(1.0, still_watched)[leaving_times.searchsorted(times[died])]
    drawn = np.searchsorted(-still_watched, -uniforms * at_death)
    imputed = start[died] + np.append(leaving_times, np.inf)[drawn]

    ages = np.array(lives.exit_age)
    ages[died] = np.maximum(imputed, np.nextafter(ages[died], np.inf))
    return ages


def _start_of_the_clock(lives: Lifetimes) -> Array:
    """Return the entry ages if survivors are more alike in years watched than in age, or zeros."""
    if lives.truncated:
        exit_ages = lives.exit_age[~lives.died]
        years_watched = exit_ages - lives.entry_age[~lives.died]
        if years_watched.std() <= exit_ages.std():
            return lives.entry_age
    return np.zeros(len(lives))


def _reverse_kaplan_meier(times: Array, died: BoolArray) -> tuple[Array, Array]:
    """Return the times at which survivors left, and the chance of being watched beyond each."""
    leaving_times, leavers = np.unique(times[~died], return_counts=True)
    later = times.size - np.sort(times).searchsorted(leaving_times, "right")
    return leaving_times, np.cumprod(later / (later + leavers))
