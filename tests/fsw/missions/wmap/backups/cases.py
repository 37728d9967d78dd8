"""Drawn starting states for the backup modes, and what to measure in their flights."""

import numpy as np
import pytest

from sunline.simulate.judging.truth import angle_deg
from tests.flights import command, fault, patch, random_date, random_direction, set_mode

ENTRY_S = 30
NMS_PER_RPM = 0.13 * np.pi / 30
INERTIA = np.array([572.0, 580.0, 496.0])


def cases(count):
    """The first runs by default, and all of them in `verify`."""
    return [0, *(pytest.param(case, marks=pytest.mark.verify) for case in range(1, count))]


def tilted_start(rng, sun_angle_deg, momentum_nms=(0, 0, 0)):
    return {
        "seed": int(rng.integers(2**31)),
        "epoch": random_date(rng),
        "initial": {
            "euler_313_deg": [rng.uniform(0, 360), sun_angle_deg, rng.uniform(0, 360)],
            "momentum_nms": [float(part) for part in momentum_nms],
        },
    }


def wrong_inertia(shares):
    return {"body": {"inertia_kg_m2": np.diag(INERTIA * shares).tolist()}}


def unload_case(rng, momentum_nms, unload_s):
    return tilted_start(rng, 0, momentum_nms) | {
        "command": [
            set_mode(40, "inertial"),
            set_mode(41, "observing"),
            command(unload_s, "unload_while_observing"),
        ]
    }


def two_wheel_case(rng, failed, sun_angle_deg, bias_nms=22.5, then=()):
    return tilted_start(rng, sun_angle_deg) | {
        "patch": [patch(0, "wheels", failed=failed), patch(0, "momentum_bias", bias_nms=bias_nms)],
        "command": [
            set_mode(2, "thruster_inertial"),
            set_mode(ENTRY_S, "two_wheel_science"),
            *then,
        ],
    }


def one_wheel_case(rng, working, sun_angle_deg, kind="dead", then=()):
    """Two wheels are lost, and the table names one of them."""
    lost = [number for number in (1, 2, 3) if number != working]
    return tilted_start(rng, sun_angle_deg, rng.uniform(0, 1.5) * random_direction(rng)) | {
        "fault": [fault(0, f"rwa{number}", kind) for number in lost],
        "patch": [patch(0, "wheels", failed=int(rng.choice(lost)))],
        "command": [set_mode(5, "one_wheel_science"), *then],
    }


def shots(flight, from_s=0):
    """(time, thruster number) for each thruster in each cycle that it fired."""
    rows, columns = np.nonzero(flight.truth.numbered("rem{}_s"))
    times = flight.truth["time_s"][rows]
    return [(float(t), int(n) + 1) for t, n in zip(times, columns, strict=True) if t >= from_s]


def time_to_stay_in(flight, metric, low, high, from_s, until_s=np.inf):
    values = flight.metric(metric, from_s, until_s)
    outside = np.flatnonzero((values < low) | (values > high))
    return (outside[-1] + 1) * flight.simulation.spacecraft.boot.period_s if len(outside) else 0.0


def fastest_wheel_rpm(flight, from_s):
    return flight.metric("fastest_wheel_nms", from_s).max() / NMS_PER_RPM


def miss_deg(flight, time_s, lead_s):
    """From the momentum to where the true Sun will be `lead_s` on, by its motion in this run."""
    truth = flight.truth
    row = np.searchsorted(truth["time_s"], time_s)
    sun = truth.vector("sun_{}")
    target = sun[row] + (sun[-1] - sun[0]) * lead_s / truth["time_s"][-1]
    return float(angle_deg(truth.vector("momentum_{}_nms")[row], target))
