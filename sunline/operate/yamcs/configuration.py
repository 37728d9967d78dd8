"""The files that Yamcs starts from. JSON is YAML, so no value needs quoting by hand."""

import json
import secrets
from pathlib import Path
from typing import Any

from sunline.describe.addresses import LOOPBACK
from sunline.describe.craft import Craft
from sunline.describe.errors import InputError
from tlm_cmd.xtce import xtce_text

PROCESSOR = "realtime"

_MARK = "# Written by `sunline yamcs` at each start.\n"
# Yamcs spells it so.
_CRC = {"errorDetection": {"type": "CRC-16-CCIIT"}}
# Four bytes of seconds and two of fraction.
_TIME = {"timeEncoding": {"type": "CUC", "implicitPField": 0x2E, "epoch": "UNIX"}}


def write_configuration(folder: Path, craft: Craft, port: int, link: tuple[str, int]) -> None:
    name = craft.family
    files = {
        folder / "etc" / "yamcs.yaml": _server(name, port),
        folder / "etc" / "processor.yaml": _processor(),
        folder / "etc" / f"yamcs.{name}.yaml": _instance(name, link),
    }
    for path in files:
        if path.exists() and not path.read_bytes().startswith(_MARK.encode()):
            raise InputError(f"{path}: is another Yamcs's configuration; choose another --dir")
    for part in ("etc", "mdb"):
        (folder / part).mkdir(parents=True, exist_ok=True)
    xtce = xtce_text(name, craft.spacecraft.dictionary)
    (folder / "mdb" / f"{name}.xml").write_text(xtce, encoding="utf-8")
    for path, values in files.items():
        path.write_text(_MARK + json.dumps(values, indent=2) + "\n", encoding="utf-8")


def _server(name: str, port: int) -> dict[str, Any]:
    return {
        "services": [_service("http.HttpServer", address=LOOPBACK, port=port)],
        "dataDir": "data",
        "instances": [name],
        "secretKey": secrets.token_hex(32),
    }


def _processor() -> dict[str, Any]:
    services = [_service("StreamTmPacketProvider"), _service("StreamTcCommandReleaser")]
    return {PROCESSOR: {"services": services, "config": {"subscribeAll": True}}}


def _instance(name: str, link: tuple[str, int]) -> dict[str, Any]:
    return {
        "services": [
            _service("archive.XtceTmRecorder"),
            _service("archive.EventRecorder"),
            _service("archive.CommandHistoryRecorder"),
            _service("ProcessorCreatorService", name=PROCESSOR, type=PROCESSOR),
        ],
        "dataLinks": [
            {
                "name": "udp",
                "class": "org.yamcs.tctm.UdpTcTmDataLink",
                "host": link[0],
                "port": link[1],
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
        },
    }


def _service(name: str, /, **arguments: object) -> dict[str, Any]:
    return {"class": f"org.yamcs.{name}"} | ({"args": arguments} if arguments else {})
