import os
from pathlib import Path

import pytest


@pytest.fixture
def public_data():
    """The folder of other people's data, which the project does not ship."""
    folder = os.environ.get("DIOPT_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("DIOPT_TEST_DATA does not name the folder of public data")
    return Path(folder)
