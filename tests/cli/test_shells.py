"""Paths, advice and streams, as they differ between shells and systems."""

import errno
import io
import shlex
import sys
from pathlib import Path

import pytest

import freqsev_gam as fs
from freqsev_gam._cli import main
from freqsev_gam._cli.messages import as_options
from freqsev_gam._cli.terminal import quoted

BOOK = ["--count", "claim_count", "--total", "claim_total", "--exposure", "exposure"]
FIT = ["fit", "~/cars.csv", *BOOK, "--formula", "gender", "--model", "independent"]


def status(*arguments):
    with pytest.raises(SystemExit) as stopped:
        main(arguments)
    return stopped.value.code


@pytest.fixture(autouse=True)
def home(motor, tmp_path, monkeypatch):
    home = tmp_path / "home"
    home.mkdir()
    motor[:1500].to_csv(home / "cars.csv", index=False)
    monkeypatch.chdir(tmp_path)
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(home))
    return home


def test_a_tilde_is_the_home_folder_for_inputs_and_outputs(home, capsys):
    before = (home / "cars.csv").read_bytes()
    assert status(*FIT, "--out", "~/new/model.json") == 0
    assert status("predict", "~/new/model.json", "~/cars.csv", "--out=~/priced.csv") == 0
    assert len(fs.read_table(home / "priced.csv")) == 1500
    assert status(*FIT, "--out", "~/cars.csv") == 1
    assert status("predict", "~/new/model.json", "home/cars.csv", "--out", "~/cars.csv") == 1
    assert capsys.readouterr().err.count("would overwrite an input") == 2
    assert (home / "cars.csv").read_bytes() == before
    assert list(Path().iterdir()) == [Path("home")]


class FillingDisk(io.RawIOBase):
    """Takes a few bytes at a time, until it is full."""

    def __init__(self, room):
        self.room, self.content = room, b""

    def writable(self):
        return True

    def write(self, content):
        taken = bytes(content[: min(50, self.room - len(self.content))])
        if not taken:
            raise OSError(errno.ENOSPC, "No space left on device")
        self.content += taken
        return len(taken)


@pytest.mark.parametrize("command", [FIT, ["predict", "model.json", "~/cars.csv"]])
def test_standard_output_is_whole_or_an_error(command, monkeypatch, capsys):
    assert status(*FIT, "--out", "model.json") == 0
    capsys.readouterr()
    assert status(*command) == 0
    whole = capsys.readouterr().out.encode()
    for room, expected in ((len(whole), 0), (len(whole) - 1, 1)):
        disk = FillingDisk(room)
        with monkeypatch.context() as patched:  # as under PYTHONUNBUFFERED
            patched.setattr(sys, "stdout", io.TextIOWrapper(disk, "utf-8", write_through=True))
            assert status(*command) == expected
        assert disk.content == whole[:room]
    assert "Standard output is incomplete: No space" in capsys.readouterr().err


def test_without_stderr_no_message_lands_among_the_results(monkeypatch, capsys):
    monkeypatch.setattr(sys, "stderr", None)
    assert status("predict", "absent.json", "~/cars.csv") == 1
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize("value", [",", ".", ";", "|", "n a", "?", "driver's age", "a&b", "keep"])
def test_advice_is_typed_alike_in_every_shell(value):
    typed = as_options(f"missing=[{value!r}]")
    assert shlex.split(typed) == ["--missing", value]
    assert typed.removeprefix("--missing ") == quoted(value, windows=True)
    assert quoted(value, windows=True) == (value if value == "keep" else f'"{value}"')


@pytest.mark.parametrize(
    ("value", "posix", "windows"),
    [
        ("US$ paid", "'US$ paid'", '"US$ paid"'),
        ('5" rim', """'5" rim'""", '"5"" rim"'),
        (r"runs\a", r"'runs\a'", r"runs\a"),
    ],
)
def test_where_shells_differ_each_gets_its_own(value, posix, windows):
    assert (quoted(value, windows=False), quoted(value, windows=True)) == (posix, windows)
