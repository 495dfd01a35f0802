import pytest
from attrs import evolve

from cpshunt.domain.errors import InputError
from cpshunt.study.journal import HEADER, Journal
from cpshunt.study.runner import Running, run_all
from tests.study.errands import Square


def squares(folder, numbers, **running):
    done = run_all([Square(n, folder / "log") for n in numbers], evolve(Running(2, results=folder / "r"), **running))
    return done, [outcome and outcome["outcome"] for outcome in done.each]


def started(folder):
    return sorted(map(int, (folder / "log").read_text().split()))


def test_a_run_that_raises_or_crashes_is_recorded_as_failed_and_the_others_go_on(tmp_path):
    done, verdicts = squares(tmp_path, [1, -1, -2, 2, 3])
    assert verdicts == ["1", "failed", "failed", "4", "9"]
    assert done.each[1]["error"] == "ValueError: no square today"
    assert squares(tmp_path, [1, -1, -2, 2, 3])[0].reused == 5
    assert squares(tmp_path, [1, -1], retry_failed=True)[0].reused == 1
    assert started(tmp_path) == [-2, -1, -1, 1, 2, 3]


def test_an_interrupted_study_resumes_without_repeating_what_was_saved(tmp_path):
    def ctrl_c(done, total):
        if done == 3:
            raise KeyboardInterrupt

    done, verdicts = squares(tmp_path, range(8), progress=ctrl_c)
    saved = [number for number, verdict in enumerate(verdicts) if verdict]
    assert done.interrupted
    assert len(saved) == 3
    (tmp_path / "log").unlink()
    done, verdicts = squares(tmp_path, range(8))
    assert (verdicts, done.reused, done.interrupted) == ([str(n * n) for n in range(8)], 3, False)
    assert started(tmp_path) == [number for number in range(8) if number not in saved]


def test_a_line_cut_off_by_a_crash_is_dropped_and_the_rest_is_kept(tmp_path):
    Journal(path := tmp_path / "r").add("a", {"outcome": "clean"})
    path.write_bytes(path.read_bytes() + b'{"key": "b", "outc')
    Journal(path).add("c", {"outcome": "failed"})
    assert Journal(path).outcomes == {"a": {"outcome": "clean"}, "c": {"outcome": "failed"}}


@pytest.mark.parametrize(
    ("content", "words"),
    [(b"{\n}\n", "not a file of study results"), (b"notes", "not a file"), (HEADER + b"[1]\n{", "line 2")],
)
def test_another_file_is_refused_and_left_as_it_is(tmp_path, content, words):
    (path := tmp_path / "r").write_bytes(content)
    with pytest.raises(InputError, match=words):
        Journal(path)
    assert path.read_bytes() == content
