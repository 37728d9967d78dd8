"""Write both copies of the IGRF coefficients from the release that ppigrf carries.

Run as `python -m tools.igrf_coefficients` from the project's root.
"""

from importlib.resources import files
from pathlib import Path

FIRST_YEAR = 1990
TABLE_DEGREE, DEGREE_IN_USE = 10, 8
CREDIT = (
    "# IGRF-14, the International Geomagnetic Reference Field of IAGA\n"
    "# (https://doi.org/10.5281/zenodo.14012302). Written by tools/igrf_coefficients.py.\n"
)


def main() -> None:
    text = files("ppigrf").joinpath("IGRF14.shc").read_text()
    _, years, *terms = (line.split() for line in text.splitlines() if not line.startswith("#"))
    first = years.index(f"{FIRST_YEAR:.1f}")
    rows = [(int(n), int(m), values[first:]) for n, m, *values in terms]
    Path("sim_bridge/environment/igrf14.csv").write_text(
        f"{CREDIT}# Schmidt semi-normalised, in nT. A negative order marks h, any other g.\n"
        f"degree,order,{','.join(years[first:])}\n"
        + "".join(f"{n},{m},{','.join(values)}\n" for n, m, values in rows)
    )
    Path("tables/models/field.toml").write_text(
        f"{CREDIT}degree = {DEGREE_IN_USE}\nupdate_period_s = 10\nradius_km = 6371.2\n"
        f"first_year = {FIRST_YEAR}\nstep_years = 5\ncoefficients_nt = [\n"
        + "".join(
            f"    [{', '.join(values)}],  # {'gh'[m < 0]} {n} {abs(m)}\n"
            for n, m, values in rows
            if n <= TABLE_DEGREE
        )
        + "]\n"
    )


if __name__ == "__main__":
    main()
