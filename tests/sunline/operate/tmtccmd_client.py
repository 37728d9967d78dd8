"""A pass flown with tmtccmd and nothing of ours. It prints what it saw, as JSON.

It runs in a process of its own, since tmtccmd needs an older spacepackets than the tests use.
"""

import itertools
import json
import sys
import time

from spacepackets.ecss import PusTelemetry, PusVerificator
from spacepackets.ecss.pus_1_verification import Service1Tm, UnpackParams
from tmtccmd.com.tcpip_utils import EthAddr
from tmtccmd.com.udp import UdpClient
from tmtccmd.pus import s11_tc_sched as schedule
from tmtccmd.pus.s17_test import create_service_17_ping_command
from tmtccmd.pus.tc import s3_fsfw_hk as housekeeping

APID, TIME_BYTES, ATTITUDE = 0x20, 6, 2

link = UdpClient("udp", EthAddr("127.0.0.1", int(sys.argv[1])))
verificator, counts, heard = PusVerificator(), itertools.count(), []


def stamped(request):
    request.apid, request.seq_count = APID, next(counts)
    verificator.add_tc(request)
    return request


def listen(done):
    deadline_s = time.monotonic() + 60
    while not done():
        assert time.monotonic() < deadline_s
        time.sleep(0.002)
        for raw in link.receive():
            heard.append(packet := PusTelemetry.unpack(raw, TIME_BYTES))
            if packet.service == 1:
                verificator.add_tm(Service1Tm.unpack(raw, UnpackParams(TIME_BYTES)))


def send(request):
    """The time of its last report."""
    link.send(stamped(request).pack())
    status = list(verificator.verif_dict.values())[-1]
    listen(lambda: status.all_verifs_recvd)
    return seconds(next(each for each in reversed(heard) if each.service == 1))


def seconds(packet):
    return int.from_bytes(packet.timestamp[:4], "big")


def times(service, from_s, span_s, prefix=b""):
    """Of some packets, counted from the start of a span."""
    listen(lambda: seconds(heard[-1]) > from_s + span_s)
    found = [p for p in heard if p.service == service and p.source_data.startswith(prefix)]
    return [seconds(p) - from_s for p in found if 0 <= seconds(p) - from_s < span_s]


def attitudes_after(request):
    return len(times(3, send(request), 10, ATTITUDE.to_bytes(2, "big")))


def pongs_after_tagging():
    now_s = send(create_service_17_ping_command()) + 1
    ping = stamped(create_service_17_ping_command())
    send(schedule.create_time_tagged_cmd((now_s + 40).to_bytes(4, "big"), ping))
    return times(17, now_s, 45)


link.open()
sid = housekeeping.make_sid(bytes(4), ATTITUDE)
seen = {"3,6": attitudes_after(housekeeping.create_disable_periodic_hk_command(sid))}
seen["3,27"] = attitudes_after(housekeeping.create_request_one_hk_command(sid))
seen["3,5"] = attitudes_after(housekeeping.create_enable_periodic_hk_command(sid))
send(schedule.create_disable_tc_sched_cmd())
seen["11,2"] = pongs_after_tagging()
send(schedule.create_enable_tc_sched_cmd())
seen["11,1"] = pongs_after_tagging()
seen["completed"] = [status.completed.name for status in verificator.verif_dict.values()]
print(json.dumps(seen))
