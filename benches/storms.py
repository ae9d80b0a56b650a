"""Simulated storms as an X-band radar without phase and some links would see them, with their truth."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from itur.models import itu838
from numpy.typing import NDArray
from scipy import ndimage

Array = NDArray[np.float64]
# Reflectivity in dBZ, from km east and north in the frame that moves with the storm, and the minute.
Pattern = Callable[[Array, Array, float], Array]

RADAR_GHZ, GATE_KM, GATES = 9.41, 0.25, 200
RANGES = (np.arange(GATES) + 0.5) * GATE_KM
AZIMUTHS = np.radians(np.arange(360) + 0.5)[:, None]
EAST, NORTH = RANGES * np.sin(AZIMUTHS), RANGES * np.cos(AZIMUTHS)
MINUTES = range(-30, 31, 5)
LINK_GHZ = 20
# The standard deviation of the logarithm of the factor by which all links of a network read high.
LINK_BIAS = 0.15


@dataclass
class Link:
    """Its ends in km east and north of the radar, and the rain rate in mm/h that it reports at each scan."""

    ends: Array
    rates: list[float]


@dataclass
class Observed:
    """Scans by rays by gates, in dBZ. `measured` is NaN where there is no echo."""

    measured: Array
    truth: Array
    links: list[Link]
    largest_pia: float


def itu(ghz: float, tilt: float) -> tuple[float, float]:
    """k and alpha of ITU-R P.838-3; a tilt of 0 degrees is horizontal polarization."""
    k, alpha = itu838.rain_specific_attenuation_coefficients(ghz, 0, tilt)
    return float(k), float(alpha)


def random_field(random: np.random.Generator, outer_km: float, slope: float, lifetime: float) -> Pattern:
    """Unit variance, with a power spectrum that falls as k^-slope below `outer_km`.

    It turns into an independent field within `lifetime` minutes.
    """
    size, pixel_km = 384, 0.4
    k = np.hypot(np.fft.fftfreq(size, pixel_km)[:, None], np.fft.rfftfreq(size, pixel_km))
    amplitude = (k**2 + outer_km**-2) ** (-slope / 4)
    states = [np.fft.irfft2(np.fft.rfft2(random.normal(size=(size, size))) * amplitude) for _ in range(8)]
    states = [(state - state.mean()) / state.std() for state in states]

    def at(x: Array, y: Array, minute: float) -> Array:
        state, part = divmod(minute / lifetime, 1)
        old, new = (states[int(state + step) % len(states)] for step in (0, 1))
        now = old * np.cos(part * np.pi / 2) + new * np.sin(part * np.pi / 2)
        values: Array = ndimage.map_coordinates(now, [y / pixel_km, x / pixel_km], order=1, mode="grid-wrap")
        return values

    return at


def cells(
    random: np.random.Generator, lifetime: float, count: int, km: float, roughness: float, along: float = 0
) -> Pattern:
    """Elliptic cells of 49 to 55 dBZ with a radius of about `km` and a texture of `roughness` dB.

    They are scattered or, with `along` near 1, in a line.
    """
    heading, offset = random.uniform(0, 2 * np.pi), random.uniform(5, 25)
    u, v = random.uniform(-42, 42, count), along * offset + (1 - along) * random.uniform(-42, 42, count)
    centres = (u + 1j * v) * np.exp(1j * heading)
    radii, peaks = (
        km * random.uniform(0.8, 1.2) * random.uniform(0.7, 1.3, count),
        random.uniform(49, 55, count),
    )
    turns, stretches = np.exp(1j * random.uniform(0, np.pi, count)), random.uniform(1, 1.4, count)
    ages, power = random.uniform(0, 2 * np.pi, count), random.uniform(1.5, 3)
    texture = random_field(random, 8, 3, lifetime)

    def at(x: Array, y: Array, minute: float) -> Array:
        z = np.full(x.shape, 1e-3)
        for centre, radius, peak, turn, stretch, age in zip(
            centres, radii, peaks, turns, stretches, ages, strict=True
        ):
            apart = (x + 1j * y - centre) * turn / radius
            vigour = 2 * (np.cos(age + minute / lifetime) - 1) if np.isfinite(lifetime) else 0
            fall = np.minimum(np.hypot(apart.real / stretch, apart.imag * stretch) ** power / 2, 50)
            z = np.maximum(z, 10 ** ((peak + vigour) / 10) * np.exp(-fall))
        dbz: Array = 10 * np.log10(z) + roughness * (texture(x, y, minute) - 1)
        return dbz

    return at


def widespread(random: np.random.Generator, lifetime: float, mean: float, spread: float) -> Pattern:
    """Rain whose dBZ are normal, but for a bend that keeps them under 56 and a steep edge below 15."""
    field = random_field(random, 40, 3.2, lifetime)

    def at(x: Array, y: Array, minute: float) -> Array:
        dbz = mean + spread * field(x, y, minute)
        return np.where(dbz > 40, 40 + 16 * np.tanh((dbz - 40) / 18), np.minimum(dbz, 3 * dbz - 30))

    return at


def squall_line(random: np.random.Generator, lifetime: float) -> Pattern:
    """A line of cells in light rain."""
    line, around = cells(random, lifetime, 16, 2.5, 1.5, 0.93), widespread(random, lifetime, 22, 7)
    return lambda x, y, minute: np.maximum(line(x, y, minute), around(x, y, minute))


KINDS: dict[str, Callable[[np.random.Generator, float], Pattern]] = {
    "small cells": lambda random, lifetime: cells(random, lifetime, 12, 2.2, 0),
    "large cells": lambda random, lifetime: cells(random, lifetime, 6, 3.8, 0),
    "rough cells": lambda random, lifetime: cells(random, lifetime, 9, 3, 2),
    "squall line": squall_line,
    "showers": lambda random, lifetime: widespread(random, lifetime, 24, 13),
    "stratiform": lambda random, lifetime: widespread(random, lifetime, 29, 4),
}


def observe(pattern_of: Callable[[np.random.Generator, float], Pattern], seed: int, links: int) -> Observed:
    """An hour of scans. The seed also draws the motion, the drops, the calibration and the links' bias.

    Storms of even seeds only drift; those of odd seeds also change within 20 minutes.
    """
    random = np.random.default_rng(seed)
    pattern, drops = pattern_of(random, 20 if seed % 2 else np.inf), random_field(random, 50, 6, np.inf)
    velocity = random.uniform(0.2, 1.1) * np.exp(1j * random.uniform(0, 2 * np.pi))
    b = random.uniform(0.75, 0.85)
    # At 45 dBZ this is what a = 0.7e-4 to 2e-4 gives with b = 0.8.
    a = np.exp(random.uniform(np.log(0.7e-4), np.log(2e-4))) * 10 ** (4.5 * (0.8 - b))
    calibration, link_bias = random.choice([-3, 0, 0, 3]), np.exp(random.normal(0, LINK_BIAS))
    measured, truth, specifics, largest_pia = [], [], [], 0.0
    for minute in MINUTES:
        x, y = EAST - velocity.real * minute, NORTH - velocity.imag * minute
        dbz = pattern(x, y, minute)
        specific = a * np.exp(0.15 * drops(x, y, minute)) * 10 ** (b * dbz / 10)
        pia = (2 * specific.cumsum(axis=1) - specific) * GATE_KM
        seen = dbz - pia + random.normal(size=dbz.shape)
        has_echo = seen > np.maximum(5 + 20 * np.log10(RANGES / 50), -10)
        measured.append(np.where(has_echo, seen + calibration, np.nan))
        truth.append(dbz + calibration)
        specifics.append(specific)
        largest_pia = max(largest_pia, pia[has_echo].max(initial=0))
    network = [
        link_under(specifics, GATE_KM, random_path(random, 42), link_bias, random) for _ in range(links)
    ]
    return Observed(np.array(measured), np.array(truth), network, largest_pia)


def random_path(random: np.random.Generator, within_km: float) -> Array:
    """The ends of a link of 2 to 8 km that starts anywhere in a circle around the radar."""
    start = within_km * np.sqrt(random.uniform(0.02, 1)) * np.exp(2j * np.pi * random.uniform())
    end = start + random.uniform(2, 8) * np.exp(2j * np.pi * random.uniform())
    return np.array([[start.real, start.imag], [end.real, end.imag]])


def link_under(
    specifics: list[Array], gate_km: float, ends: Array, bias: float, random: np.random.Generator
) -> Link:
    """A link under sweeps of one-way dB/km. Each reading errs by 20 % and by 0.5 dB besides `bias`."""
    x, y = np.linspace(ends[0], ends[1], 60).T
    cell = np.degrees(np.arctan2(x, y)).astype(int) % 360, (np.hypot(x, y) / gate_km).astype(int)
    (radar_k, radar_alpha), (k, alpha) = itu(RADAR_GHZ, 0), itu(LINK_GHZ, 90)
    km, rates = np.linalg.norm(ends[1] - ends[0]), []
    for specific in specifics:
        loss = km * np.mean(k * (specific[cell] / radar_k) ** (alpha / radar_alpha))
        reading = max(loss * bias * np.exp(random.normal(0, 0.2)) + random.normal(0, 0.5), 0)
        rates.append(float((reading / km / k) ** (1 / alpha)))
    return Link(ends, rates)
