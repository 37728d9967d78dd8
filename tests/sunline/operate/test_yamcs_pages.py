"""GND-1: an operator's pass in Yamcs, through its API and in a browser, on a signed link."""

import datetime
import shutil
from contextlib import ExitStack
from types import SimpleNamespace

import pytest

from tests.harness import KEY
from tests.sunline.operate.test_yamcs import SCAN, processor_at, start_yamcs, started, wait_until

pytestmark = pytest.mark.verify


@pytest.fixture(scope="module", params=["2001-10-01", "2041-03-01"])
def station(request, tmp_path_factory):
    """One epoch is before today, and one after; they differ by five leap seconds."""
    from yamcs.client import YamcsClient

    folder = tmp_path_factory.mktemp("yamcs")
    (folder / "scan.toml").write_text(f"epoch = {request.param}T00:00:00Z\n{SCAN}")
    (folder / "key").write_bytes(KEY)
    key = ("--key", folder / "key")
    sim = ("sim", folder / "scan.toml", "--port", 0, "--speed", 5, "--out", folder, "--no-report")
    with ExitStack() as stack:
        enter = stack.enter_context
        _, bridge = enter(started(r"--bridge (\S+)", *sim))
        fly = ("fly", "wmap", "--bridge", bridge, "--listen", 0, "--state", folder / "state", *key)
        _, link = enter(started(r"link: (\S+)", *fly))
        _, address = enter(start_yamcs("wmap", link, folder / "yamcs", *key))
        client = YamcsClient(address)
        client.ctx.session.trust_env = False
        processor = processor_at(address, "wmap")
        wait_until(lambda: processor.get_parameter_value("/wmap/state/mode"))
        yield SimpleNamespace(
            address=address,
            epoch=request.param,
            processor=processor,
            archive=client.get_archive("wmap"),
            commands=processor.create_command_connection(),
            now=lambda: client.get_time("wmap"),
        )


def issue(station, name, at=None, **arguments):
    extra = {"pus11ScheduleAt": at.isoformat(timespec="milliseconds")[:-6] + "Z"} if at else None
    return station.commands.issue(f"/wmap/{name}", arguments, extra=extra)


def ending(command):
    """Empty for a success."""
    command.await_complete(120)
    return "" if command.is_success() else command.error


def events(station, containing):
    return [each for each in station.archive.list_events() if containing in each.message]


def later(station, delay_s):
    return station.now().replace(microsecond=0) + datetime.timedelta(seconds=delay_s)


def test_gnd_1_a_command_ends_as_completed_or_failed_with_its_reason(station, measure):
    cases = [
        (issue(station, "commands/table_report", table="scan"), ""),
        (issue(station, "commands/set_mode", mode="delta_v"), "must be armed first"),
        (issue(station, "commands/ping", later(station, -60)), "that time passed"),
        (issue(station, "commands/table_rollback", later(station, 30), table="slew"), "to undo"),
    ]
    ended = [(ending(command), expected) for command, expected in cases]
    deleted = issue(station, "commands/ping", later(station, 9000))
    assert not ending(issue(station, "commands/schedule_clear"))
    ended.append((ending(deleted), "it was deleted by command"))
    wrong = [case for case in ended if not (case[1] in case[0] if case[1] else not case[0])]
    assert not wrong
    measure("GND-1", "Of 5 commands, those that Yamcs shows as ending otherwise", len(wrong), 0)


def test_gnd_1_its_own_time_tag_runs_in_its_cycle(station, measure):
    at = later(station, 30)
    assert not ending(issue(station, "commands/send_packet", at, packet="status"))
    wait_until(lambda: events(station, "Ran stored send_packet"))
    late = events(station, "Ran stored send_packet")[0].generation_time - at
    measure("GND-1", "From Yamcs's time tag to its command (s)", abs(late.total_seconds()), 0)


def test_gnd_1_a_monitor_is_an_alarm_and_its_limit_follows_the_table(station, measure):
    def alarms():
        return {alarm.name: alarm.severity for alarm in station.processor.list_alarms()}

    measure("GND-1", "Alarms in a sound flight", len(alarms()), at_most=0)
    wait_until(lambda: station.processor.get_parameter_value("/wmap/state/sun_angle").eng_value > 5)
    issue(station, "patch/fdc/sun_angle_action", sun_angle_action="report")
    issue(station, "patch/fdc/sun_angle_limit_deg", sun_angle_limit_deg=1)
    issue(station, "commands/drop_device", device="ast2")
    assert not ending(issue(station, "commands/table_activate", table="fdc"))
    expected = {
        "/wmap/monitors/sun_angle": "CRITICAL",
        "/wmap/monitors/sun_angle-trips": "WARNING",
        "/wmap/monitors/sun_angle-value": "WATCH",
        "/wmap/devices/ast2": "DISTRESS",
    }
    wait_until(lambda: alarms() == expected)
    wait_until(lambda: events(station, "Monitor sun_angle tripped"))
    (event,) = events(station, "Monitor sun_angle tripped")
    assert (event.severity, event.event_type) == ("CRITICAL", "monitor_tripped")


def test_gnd_1_the_archive_has_the_history(station):
    span = {"start": later(station, -3600), "stop": later(station, 60)}
    name = "/wmap/state/sun_angle"
    wait_until(lambda: len(list(station.archive.list_parameter_values(name, **span))) > 10)
    assert list(station.archive.list_parameter_values(name, **span, source="replay"))


def test_gnd_1_the_pages_in_a_browser(station):
    api, browser = pytest.importorskip("playwright.sync_api"), shutil.which("chromium")
    if not browser:
        pytest.skip("needs Chromium")
    with api.sync_playwright() as playwright:
        window = playwright.chromium.launch(executable_path=browser, args=["--no-proxy-server"])
        page = window.new_page(viewport={"width": 1280, "height": 800}, service_workers="block")
        page.set_default_timeout(60_000)
        complaints = []
        page.on("pageerror", lambda error: complaints.append(error))

        def visit(path):
            page.goto(f"http://{station.address}/{path}?c=wmap__realtime")
            page.get_by_text(station.epoch).first.wait_for()

        def draws(red, green, blue):
            page.wait_for_function(DRAWS, arg=[red, green, blue], polling=1000)

        visit("commanding/send/wmap/commands/set_mode")
        page.get_by_text("select an option").click()
        page.get_by_role("menuitem", name="delta_h").click()
        page.get_by_role("button", name="Send").last.click()
        page.get_by_text("must be armed first").first.wait_for()
        visit("events")
        page.get_by_text("The main process for wmap started").wait_for()
        visit("telemetry/parameters/wmap/state/sun_angle/-/chart")
        draws(27, 115, 232)
        visit("telemetry/displays/files/state.opi")
        draws(213, 94, 0)
        window.close()
    assert not complaints


# Whether some canvas has a line's worth of pixels near a colour.
DRAWS = """rgb => [...document.querySelectorAll('canvas')].some(canvas => {
    if (!canvas.width || !canvas.height) return false;
    const data = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height).data;
    let count = 0;
    for (let at = 0; at < data.length; at += 4)
        count += rgb.every((level, channel) => Math.abs(data[at + channel] - level) < 70);
    return count > 150;
})"""
