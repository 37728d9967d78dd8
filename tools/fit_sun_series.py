"""Print the `sun` table: a short series for the Sun's J2000 direction, fitted to ERFA.

Terms are added one at a time, each at the frequency that takes most from what is left.
Run as `python -m tools.fit_sun_series`.
"""

import numpy as np
from numpy.typing import NDArray

from sim_bridge.environment.sun import sun_direction

Array = NDArray[np.float64]

OBLIQUITY_DEG = 23.4392911
J2000_UNIX_S = 946728000.0
YEAR_S = 365.25 * 86400
ANOMALY_DEG_YEAR = 359.9905029
LONGITUDE_TERMS, LATITUDE_TERMS = 24, 3


def columns(years: Array, terms: list[tuple[float, int]]) -> Array:
    waves = [
        years**power * wave(np.radians(frequency * years))
        for frequency, power in terms
        for wave in (np.cos, np.sin)
    ]
    return np.column_stack([np.ones_like(years), years, *waves])


def fit(
    years: Array, angle_arcsec: Array, terms: list[tuple[float, int]], count: int
) -> tuple[list[float], list[list[float]]]:
    padded = 1 << 21
    frequencies = 360 * np.fft.rfftfreq(padded, years[1] - years[0])
    while True:
        design = columns(years, terms)
        solution = np.linalg.lstsq(design, angle_arcsec)[0]
        if len(terms) == count:
            break
        spectrum = np.abs(np.fft.rfft(angle_arcsec - design @ solution, padded))
        terms = [*terms, (round(float(frequencies[spectrum.argmax()]), 3), 0)]
    rows = [
        [round(np.hypot(a, b), 4), round(np.degrees(np.arctan2(-b, a)), 4), frequency, power]
        for (frequency, power), (a, b) in zip(terms, solution[2:].reshape(-1, 2), strict=True)
    ]
    return solution[:2].tolist(), rows


def main() -> None:
    years = np.arange(-10.5, 50.5, 1 / 365.25)
    x, y, z = np.array([sun_direction(J2000_UNIX_S + year * YEAR_S) for year in years]).T
    sine, cosine = np.sin(np.radians(OBLIQUITY_DEG)), np.cos(np.radians(OBLIQUITY_DEG))
    longitude = np.degrees(np.unwrap(np.arctan2(y * cosine + z * sine, x))) * 3600
    latitude = np.degrees(np.arcsin(z * cosine - y * sine)) * 3600
    harmonics = [(round(n * ANOMALY_DEG_YEAR, 7), 0) for n in (1, 2, 3)]
    drift = (ANOMALY_DEG_YEAR, 1)
    (start, rate), along = fit(years, longitude, [*harmonics, drift], LONGITUDE_TERMS)
    _, across = fit(years, latitude, [drift], LATITUDE_TERMS)
    print("# Fitted to ERFA from 1990 to 2049 by tools/fit_sun_series.py.")
    print("# A term is [arcsec, phase in deg, deg a year, power of years], all from J2000.")
    print(f"update_period_s = 10\nobliquity_deg = {OBLIQUITY_DEG}")
    print(f"longitude_deg = {start / 3600 % 360:.7f}\nlongitude_rate_deg_year = {rate / 3600:.9f}")
    for key, rows in (("longitude_terms", along), ("latitude_terms", across)):
        print(f"{key} = [", *(f"    [{', '.join(map(str, row))}]," for row in rows), "]", sep="\n")


if __name__ == "__main__":
    main()
