"""No command loses a file, and every command stops when it is told to."""

import os
import signal
import stat
import subprocess
import sys
from pathlib import Path

import pytest

from reman_gym import files
from reman_gym.model import Disruptions, Failure

DAY = "--env JobShopSmall-v0 --days 0.1"


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    "line",
    [
        "net --shop s.dot --out s.dot",
        "net --shop s.dot --out hard.dot",
        "net --shop s.dot --out folder/../s.dot",
        "generate --shop s.dot --out hard.csv",
        f"solve {DAY} --shop s.dot --schedule hard.csv",
        f"solve {DAY} --schedule plan.json --disruptions PLAN.JSON",
    ],
)
def test_no_output_replaces_an_input_under_any_name(cli, line):
    files.write_shop(files.machine_tools(), "s.dot")
    Path("folder").mkdir()
    for name in ("hard.dot", "hard.csv"):
        os.link("s.dot", name)
    before = contents()
    code, _, err = cli(line)
    assert (code, contents()) == (2, before)
    assert "use two files" in err


def test_no_output_replaces_a_file_of_the_method(cli):
    Path("mine").mkdir()
    Path("mine/training.json").write_text("{}")
    assert "--method and --schedule both name" in cli("solve --method mine --schedule mine/training.json")[2]


def test_disruptions_replace_only_those_of_an_earlier_run(tmp_path):
    path = tmp_path / "d.json"
    files.check_disruptions_path(path)
    files.write_disruptions(Disruptions((Failure("w1", 1, 2),), {}), path)
    files.check_disruptions_path(path)
    with pytest.raises(ValueError, match="solve writes --disruptions"):
        files.check_disruptions_path(path, disrupted=False)
    for text in ('{"failures": [{"workstation": "w1", "start": 1, "end": 2}]}', "[workstations]"):
        path.write_text(text)
        with pytest.raises(ValueError, match="choose another name"):
            files.check_disruptions_path(path)


@pytest.mark.parametrize(
    ("line", "work"),
    [
        ("generate --out taken/o.csv", "reman_gym.executor.instance"),
        ("net --out taken/n.png", "reman_gym.plots.write_net"),
    ],
)
def test_an_output_is_checked_before_the_work(cli, monkeypatch, line, work):
    Path("taken").write_text("a file")
    monkeypatch.setattr(work, lambda *_: pytest.fail("the work began"))
    code, _, err = cli(line)
    assert code == 2
    assert "is a file, not a folder" in err


def test_checking_an_output_leaves_nothing_behind(tmp_path):
    from reman_gym.files.atomic import check_writable

    check_writable(tmp_path / "a" / "b" / "c.csv")
    check_writable(tmp_path / "runs", folder=True)
    for path, cause in ((tmp_path, "is a folder"), (tmp_path / ("x" * 300), "too long"), ("a\0b", "zero byte")):
        with pytest.raises(ValueError, match=cause):
            check_writable(path)
    assert not list(tmp_path.iterdir())


@pytest.mark.posix
@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_a_replaced_file_keeps_its_mode(tmp_path, mode):
    path = tmp_path / "shop.toml"
    path.touch()
    path.chmod(mode)
    files.write_shop(files.machine_tools(), path)
    assert stat.S_IMODE(path.stat().st_mode) == mode
    assert files.read_shop(path) == files.machine_tools()


# Key stretching stands in for a long kernel: it releases the interpreter lock, and never looks for signals.
STUCK_WHILE_WRITING = """
import hashlib, sys, time
from reman_gym import cli, files
from reman_gym.files.atomic import replacing

def write(shop, path):
    with replacing(path) as scratch:
        scratch.write_text("half")
        print("writing", flush=True)
        {}

files.write_shop = write
sys.argv = ["reman-gym", "shop", "write", "--out", "s.toml"]
cli.main()
"""


@pytest.mark.posix
@pytest.mark.parametrize(
    ("name", "work"), [("SIGTERM", "time.sleep(600)"), ("SIGINT", "hashlib.pbkdf2_hmac('sha512', b'', b'', 2**31 - 1)")]
)
def test_a_signal_ends_a_command_and_leaves_no_scratch_file(tmp_path, name, work):
    number = getattr(signal, name)
    code = f"import signal; signal.signal(signal.SIGINT, signal.default_int_handler){STUCK_WHILE_WRITING.format(work)}"
    with subprocess.Popen([sys.executable, "-c", code], cwd=tmp_path, stdout=subprocess.PIPE) as process:
        try:
            assert process.stdout.readline().strip() == b"writing"
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(0.2)
            process.send_signal(number)
            assert process.wait(30) == 128 + number
        finally:
            process.kill()
    assert not list(tmp_path.iterdir())
