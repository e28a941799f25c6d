"""Fingerprints that an earlier process has stored."""

import subprocess
import sys

from projects import edit, own_package

ASK = "from vlpipe.common.code import fingerprint; print(fingerprint(['vlpipe.common.wording']))"


def test_what_is_stored_never_hides_an_edit_and_may_be_damaged(tmp_path):
    package, own = own_package(tmp_path)
    store = package / "__pycache__" / "fingerprints.json"

    def found():
        return subprocess.check_output([sys.executable, "-c", ASK], **own)

    store.parent.mkdir(exist_ok=True)
    store.write_text('{"torn": [')
    before = found()
    assert "vlpipe.common.wording" in store.read_text()
    assert found() == before
    edit(package / "common/wording.py", "\ndef ", "\nADDED = 1\ndef ")
    assert found() != before
