"""The tasks' times."""

from fsw.executive.timing import TASKS
from fsw.handover import Request
from fsw.main_core import MainCore
from hal.records import SensorFrame
from sunline.describe.spacecraft import shipped_spacecraft


def test_the_core_ends_each_reported_task_and_no_other():
    spacecraft, ended = shipped_spacecraft("wmap"), []
    request = Request(SensorFrame(0, 1.8e9, {}), {}, "", 0)
    MainCore(spacecraft.software, spacecraft.boot).step(request, ended.append)
    assert tuple(ended) == TASKS
