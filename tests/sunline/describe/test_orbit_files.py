"""One made-up orbit in each form that Celestrak and Space-Track serve."""

import datetime
import io
import re
import shutil

import pytest
from sgp4 import omm
from sgp4.api import Satrec

from fsw.environment.orbit import EphemerisTable
from sunline.describe.errors import InputError
from sunline.describe.orbit_files import read_elements
from sunline.describe.spacecraft import find_spacecraft
from sunline.describe.table_files import whole_image
from tests.paths import SAMPLES
from tlm_cmd.images import decode_image

ORBITS = SAMPLES / "orbits"
FORMS = sorted(path.name for path in ORBITS.iterdir())
EPOCH_S = datetime.datetime(2026, 3, 1, 12, 30, tzinfo=datetime.UTC).timestamp()
ELEMENTS = {
    "mean_motion_rev_day": 15.11169557,
    "eccentricity": 0.0014747,
    "inclination_deg": 97.5103,
    "node_deg": 247.7605,
    "perigee_deg": 169.6213,
    "anomaly_deg": 190.5325,
    "bstar": 3.9222e-4,
}


def text_of(name):
    return (ORBITS / name).read_text()


def read(tmp_path, text, wanted=None, encoding="utf-8"):
    (tmp_path / "gp.php").write_text(text, encoding=encoding)
    return read_elements(tmp_path / "gp.php", wanted)


def assert_is_mysat(elements):
    assert elements.pop("epoch_s") == pytest.approx(EPOCH_S, abs=1e-3)
    assert elements == pytest.approx(ELEMENTS, rel=1e-12)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("name", FORMS)
def test_every_form_is_read_whatever_its_file_is_called(tmp_path, name, encoding):
    assert_is_mysat(read(tmp_path, text_of(name).replace("\n", "\r\n"), encoding=encoding))


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("mysat.tle", lambda text: "0 " + text),
        ("mysat.tle", lambda text: text.partition("\n")[2]),
        ("mysat.tle", lambda text: text.replace(" ", "\u00a0")),
        ("mysat.csv", lambda text: re.sub(r"[^,\n]+", r'"\g<0>"', text)),
        ("mysat.csv", lambda text: "Elements\n\n" + text.replace(",", ";").replace(".", ",")),
        ("mysat.csv", lambda text: text.replace("\n", "\n,,UTC,rev/day,,deg\n", 1)),
        ("mysat.kvn", lambda text: text.replace("97.5103", "97.5103 [deg]\nCOMMENT a = b")),
        ("mysat.kvn", lambda text: text.replace("2026-03-01T", "2026-060T")),
        ("mysat.xml", lambda text: text.replace("<ndm ", '<ndm xmlns="urn:ccsds:schema:ndmxml" ')),
        ("numbers.json", lambda text: text.strip("[]\n")),
    ],
)
def test_the_forms_may_vary(tmp_path, name, change):
    assert_is_mysat(read(tmp_path, change(text_of(name))))


@pytest.mark.parametrize("name", FORMS)
def test_table_load_takes_each_form_and_the_flight_then_has_sgp4s_own_orbit(tmp_path, name):
    path = shutil.copy(ORBITS / name, tmp_path / "gp.php")
    dictionary = find_spacecraft("sampex").software.dictionary
    table = decode_image(EphemerisTable, whole_image(path, dictionary))
    satellite = Satrec()
    omm.initialize(satellite, next(omm.parse_csv(io.StringIO(text_of("mysat.csv")))))
    _, position_km, _ = satellite.sgp4_tsince(1440)
    assert table.state_teme(EPOCH_S + 86400)[0] == pytest.approx(position_km, abs=0.01)
    with pytest.raises(InputError, match="holds an orbit, which is for ephemeris, not tam"):
        whole_image(path, dictionary, "tam")


def test_the_newest_set_is_taken_and_another_object_must_be_chosen(tmp_path):
    newest = text_of("mysat.kvn")
    older = newest.replace("2026-03-01", "2026-02-27").replace("97.5103", "97.4")
    other = newest.replace("MYSAT", "DEBRIS").replace("99001", "100002").replace("97.5103", "51")
    assert_is_mysat(read(tmp_path, older + newest + older))
    with pytest.raises(InputError, match="holds 2 objects, such as '100002' and '99001'"):
        read(tmp_path, other + newest)
    for wanted in (99001, "099001", "mysat"):
        assert_is_mysat(read(tmp_path, other + newest + older, wanted))
    with pytest.raises(InputError, match="no object with the name or number 'ISS'"):
        read(tmp_path, newest, "iss")


@pytest.mark.parametrize(
    ("name", "old", "new", "complaint"),
    [
        ("mysat.tle", "97.5103", "97.5104", "the set at line 2: line 2 fails its checksum"),
        ("mysat.tle", "  97.5103", " 97.5103", "every column must be in place"),
        ("mysat.tle", "39222-3 0  999", "39222-3 4  599", "is for SGP4-XP"),
        ("mysat.kvn", "TEME", "EME2000", "REF_FRAME: is 'EME2000', and SGP4 needs TEME"),
        ("mysat.kvn", "SGP/SGP4", "DSST", "MEAN_ELEMENT_THEORY: is 'DSST'"),
        ("mysat.kvn", "MEAN_MOTION ", "SEMI_MAJOR_AXIS", "MEAN_MOTION: is missing"),
        ("mysat.csv", ",0,U,", ",4,U,", "EPHEMERIS_TYPE: is '4'"),
        ("mysat.csv", "T12:29:59.999712", " 12:29", "EPOCH: '2026-03-01 12:29' is not a date"),
        ("mysat.csv", "MYSAT", "MY,SAT", "line 2: has 18 values under 17 headings"),
        ("numbers.json", "97.5103", "NaN", "INCLINATION: 'NAN' is not a number from 0 to 180"),
        ("numbers.json", "}]", "", "is not valid JSON"),
        ("numbers.json", "[", "[1, ", "needs an OMM's keywords in an object"),
        ("mysat.xml", "</ndm>", "", "is not valid XML"),
        ("mysat.xml", "<ndm ", '<!DOCTYPE a [<!ENTITY b "c">]><ndm ', "declares an XML entity"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, name, old, new, complaint):
    with pytest.raises(InputError, match=f"gp.php: .*{complaint}"):
        read(tmp_path, text_of(name).replace(old, new))


@pytest.mark.parametrize("text", ["", "No GP data found", "[]", "<html></html>"])
def test_an_answer_with_no_orbit_is_refused(tmp_path, text):
    with pytest.raises(InputError, match="holds no two-line element set and no OMM"):
        read(tmp_path, text)
