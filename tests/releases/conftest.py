import tarfile

import pytest

from tests.paths import SAMPLES
from tests.releases.make_samples import SPACECRAFT


@pytest.fixture(scope="session")
def released(tmp_path_factory):
    """Has a folder of what the release stored, for each of its spacecraft."""
    folder = tmp_path_factory.mktemp("released")
    for name in SPACECRAFT:
        with tarfile.open(SAMPLES / f"release-1-{name}.tar.gz") as files:
            files.extractall(folder, filter="data")
    return folder
