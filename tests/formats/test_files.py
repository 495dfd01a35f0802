import errno
import os
import stat

import pytest

from cpshunt.domain.errors import InputError
from cpshunt.formats.files import require_writable, write_atomically
from tests.formats.depot import refusal


@pytest.mark.parametrize("step", ["fsync", "replace"])
@pytest.mark.parametrize("failure", [OSError(errno.ENOSPC, "No space left on device"), KeyboardInterrupt()])
def test_a_failed_write_leaves_the_old_file_and_nothing_else(step, failure, tmp_path, monkeypatch):
    def fail(*_):
        raise failure

    (path := tmp_path / "plan.json").write_text("old")
    monkeypatch.setattr(os, step, fail)
    with pytest.raises(InputError if isinstance(failure, OSError) else KeyboardInterrupt):
        write_atomically(path, "new")
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


@pytest.mark.skipif(os.name != "posix", reason="links and modes are those of POSIX")
def test_a_write_keeps_the_link_and_the_mode(tmp_path):
    (path := tmp_path / "plan.json").write_text("old")
    path.chmod(0o640)
    (tmp_path / "latest").symlink_to(path)
    write_atomically(tmp_path / "latest", "new")
    assert (path.read_text(), stat.S_IMODE(path.stat().st_mode)) == ("new", 0o640)


def test_an_unwritable_path_is_found_without_writing(tmp_path):
    require_writable(tmp_path / "plan.json")
    assert "there is no folder" in refusal(require_writable, tmp_path / "missing" / "plan.json")
    assert "it is a folder" in refusal(require_writable, tmp_path)
    assert not list(tmp_path.iterdir())
