"""The files that Yamcs starts from. JSON is YAML, so no value needs quoting by hand."""

import json
import secrets
from pathlib import Path
from typing import Any

from sunline.describe.addresses import LOOPBACK
from sunline.describe.errors import InputError
from sunline.describe.spacecraft import Spacecraft
from sunline.operate.yamcs import display
from tlm_cmd.packets import MAX_PACKET_BYTES

PROCESSOR = "realtime"
LINK = "spacecraft"

_MARK = "# Written by `sunline yamcs` at each start.\n"
# Yamcs spells it so.
_CRC = {"errorDetection": {"type": "CRC-16-CCIIT"}}
# Four bytes of seconds and two of fraction.
_TIME = {"timeEncoding": {"type": "CUC", "implicitPField": 0x2E, "epoch": "UNIX"}}


def write_configuration(
    folder: Path, spacecraft: Spacecraft, port: int, gateway: int, xtce: str
) -> None:
    """`port` is that of the web pages, and `gateway` that of the packets."""
    name = spacecraft.family
    files = {
        folder / "etc" / "yamcs.yaml": _server(name, port)
        | {"yamcs-web": {"tag": spacecraft.name}},
        folder / "etc" / "processor.yaml": _processor(),
        folder / "etc" / f"yamcs.{name}.yaml": _instance(name, gateway),
    }
    for path in files:
        if path.exists() and not path.read_bytes().startswith(_MARK.encode()):
            raise InputError(f"{path}: is another Yamcs's configuration; choose another --dir")
    for part in ("etc", "mdb", "displays"):
        (folder / part).mkdir(parents=True, exist_ok=True)
    (folder / "displays" / display.FILE_NAME).write_text(display.display_text(spacecraft), "utf-8")
    (folder / "mdb" / f"{name}.xml").write_text(xtce, encoding="utf-8")
    for path, values in files.items():
        path.write_text(_MARK + json.dumps(values, indent=2) + "\n", "utf-8", newline="\n")


def _server(name: str, port: int) -> dict[str, Any]:
    return {
        "services": [_service("http.HttpServer", address=LOOPBACK, port=port)],
        "dataDir": "data",
        "instances": [name],
        "secretKey": secrets.token_hex(32),
        "buckets": [{"name": "displays", "path": "displays"}],
    }


def _processor() -> dict[str, Any]:
    """Yamcs knows the others by name, and needs them for replays, charts and exports."""
    replay = [_service("tctm.ReplayService")]
    return {
        PROCESSOR: {
            "services": [
                _service("StreamTmPacketProvider"),
                _service("StreamTcCommandReleaser"),
                _service("algorithms.AlgorithmManager"),
            ],
            "config": {
                "subscribeAll": True,
                "persistParameters": False,
                "alarm": {"parameterCheck": True, "parameterServer": "enabled"},
            },
        },
        **{name: {"services": replay} for name in ("Archive", "ArchiveRetrieval")},
    }


def _instance(name: str, gateway: int) -> dict[str, Any]:
    return {
        # With the link's `updateSimulationTime`, mission time is that of the last packet.
        "timeService": _service("time.SimulationTimeService"),
        "services": [
            _service("archive.XtceTmRecorder"),
            _service("archive.EventRecorder"),
            _service("archive.CommandHistoryRecorder"),
            _service("archive.AlarmRecorder"),
            _service("archive.ReplayServer"),
            _service("ProcessorCreatorService", name=PROCESSOR, type=PROCESSOR),
            _service(
                "parameterarchive.ParameterArchive",
                realtimeFiller={"enabled": True},
                backFiller={"enabled": False},
            ),
            _service("parameter.ParameterRetrievalService"),
        ],
        "dataLinks": [
            {
                "name": LINK,
                "class": "org.yamcs.tctm.TcpTcTmDataLink",
                "host": LOOPBACK,
                "port": gateway,
                "packetInputStreamClassName": "org.yamcs.tctm.CcsdsPacketInputStream",
                "packetInputStreamArgs": {"maxPacketLength": MAX_PACKET_BYTES},
                "updateSimulationTime": True,
                "tmStream": "tm_realtime",
                "tcStream": "tc_realtime",
                "packetPreprocessorClassName": "org.yamcs.pus.PusPacketPreprocessor",
                "packetPreprocessorArgs": _CRC | _TIME,
                "commandPostprocessorClassName": "org.yamcs.pus.PusCommandPostprocessor",
                "commandPostprocessorArgs": _CRC,
            }
        ],
        "mdb": [{"type": "xtce", "args": {"file": f"mdb/{name}.xml"}}],
        "streamConfig": {
            "tm": [{"name": "tm_realtime", "processor": PROCESSOR}],
            "tc": [{"name": "tc_realtime", "processor": PROCESSOR}],
            "cmdHist": ["cmdhist_realtime"],
            "event": ["events_realtime"],
            "parameterAlarm": ["alarms_realtime"],
        },
    }


def _service(name: str, /, **arguments: object) -> dict[str, Any]:
    return {"class": f"org.yamcs.{name}"} | ({"args": arguments} if arguments else {})
