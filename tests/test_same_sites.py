"""Every system builds the same bytes as the one that wrote $CLOD_REFERENCE with `reference.py`."""

import json
import os
from pathlib import Path

import pytest
from reference import CASES, hashes


@pytest.mark.same_sites
@pytest.mark.parametrize("case", CASES)
def test_every_file_is_the_same(case, tmp_path):
    reference = Path(os.environ["CLOD_REFERENCE"])
    expected = json.loads((reference / "hashes.json").read_text())[case]
    assert expected
    assert hashes(case, reference / "inputs", tmp_path / "out") == expected
