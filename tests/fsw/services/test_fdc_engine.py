"""Persistence, ranking and ground control of monitors."""

from fsw.services.devices import DeviceHealth
from fsw.services.fdc import MonitorStatus
from tests.flights import command, fault, fly_scenario, patch, rejected, set_mode

EVERY_CYCLE = patch(0, "telemetry", monitors_period_s=1, devices_period_s=1)


def _states(flight, monitor):
    return {
        int(t): record.state[record.name.index(monitor)]
        for t, record in flight.telemetry(MonitorStatus)
    }


def test_a_monitor_goes_from_pass_through_fail_to_tripped_and_back():
    flight = fly_scenario(30, patch=[EVERY_CYCLE], fault=[fault(10, "ast1", "dead", until_s=20)])
    states = _states(flight, "optics_silent")
    assert [states[t] for t in (9, 10, 13, 14, 19, 20)] == [
        "pass",
        "fail",
        "fail",
        "tripped",
        "tripped",
        "pass",
    ]
    assert _states(flight, "burn_time")[10] == "stale"
    assert len(flight.events("tripped")) == 1


def test_a_failure_shorter_than_the_persistence_trips_nothing():
    flight = fly_scenario(30, fault=[fault(t, "rwa1", "dead", until_s=t + 2) for t in (5, 8, 11)])
    assert not flight.events("tripped")


def test_two_faulty_devices_are_each_named():
    flight = fly_scenario(30, fault=[fault(10, "ast1", "dead"), fault(11, "dss", "dead")])
    assert [len(flight.events(f"tripped on {name}")) for name in ("ast1", "dss")] == [1, 1]


def test_the_highest_ranked_response_comes_first():
    rules = patch(0, "fdc", optics_silent_persistence_s=3, optics_silent_action="safehold")
    flight = fly_scenario(
        20, patch=[rules], fault=[fault(10, "tara1", "dead"), fault(10, "dss", "dead")]
    )
    assert [(e.time_s, e.message.split()[-1]) for e in flight.events("tripped")] == [
        (12, "safehold"),
        (13, "drop"),
    ]


def test_the_ground_disables_resets_and_restores():
    commands = [
        command(2, "enable_monitor", monitor="gyro_silent", enabled=False),
        rejected(command(3, "enable_monitor", monitor="gyro_silnt", enabled=False)),
        command(20, "enable_monitor", monitor="gyro_silent", enabled=True),
        command(40, "restore_device", device="tara1"),
        command(41, "set_rate_source", source="iru"),
        command(45, "reset_monitor", monitor="all"),
    ]
    flight = fly_scenario(
        50, patch=[EVERY_CYCLE], command=commands, fault=[fault(5, "tara1", "dead", until_s=30)]
    )
    assert _states(flight, "gyro_silent")[15] == "disabled"
    assert flight.events("did you mean 'gyro_silent'")
    assert [event.time_s for event in flight.events("tripped")] == [22]
    health = {
        int(t): record.state[record.name.index("tara1")]
        for t, record in flight.telemetry(DeviceHealth)
    }
    assert [health[t] for t in (4, 10, 35, 40)] == ["ok", "silent", "dropped", "ok"]
    trips = {int(t): sum(record.trips) for t, record in flight.telemetry(MonitorStatus)}
    assert (trips[44], trips[45]) == (1, 0)


def test_a_restored_device_that_is_still_faulty_is_dropped_again():
    commands = [set_mode(2, "inertial"), command(30, "restore_device", device="rwa1")]
    flight = fly_scenario(50, command=commands, fault=[fault(10, "rwa1", "runaway")])
    assert len(flight.events("Dropped rwa1")) == 2
