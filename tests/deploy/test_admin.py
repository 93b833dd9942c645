"""dispatchd-admin gives a command what systemd gives the service."""

import os
import re
import subprocess

import pytest

from tests.support.paths import ROOT

SCRIPT = (ROOT / "deploy/dispatchd-admin").read_text()
UNIT = (ROOT / "deploy/dispatchd.service").read_text()


def admin(folder, content, command="/usr/bin/env -0"):
    """The script, with `command` in the place of runuser and dispatchd."""
    (folder / "environment").write_bytes(content)
    script = SCRIPT.replace("/etc/dispatchd", str(folder)).replace('exec "$@"', command)
    return subprocess.run(
        ["sh", "-c", script], capture_output=True, env={"PATH": os.environ["PATH"]}
    )


def variables(done):
    assert done.returncode == 0, done.stderr
    return dict(pair.split("=", 1) for pair in done.stdout.decode().split("\0") if pair)


@pytest.mark.parametrize(
    ("content", "value"),
    [
        ("A=x\r\nB=y\r\n", "x"),
        ('A="x"\r\n\r\n', "x"),
        ("B=y\rA=x", "x"),
        ("  A \t=  x  y \t\n", "x  y"),
        ("A=x\n  # A=y\n;A=z\n", "x"),
        ("A=x # y\n", "x # y"),
        ("A=x\nA=\n", ""),
        ("A=a&$b`c`=é'\"\n", "a&$b`c`=é'\""),
        ("A=' x\\n\"\ny '\n", ' x\\n"\ny '),
        ('A="\\"\\\\\\$\\n\\\ny"\n', '"\\$\\ny'),
        ("A=x\\\ny\\\\z\\ \n", "xy\\z "),
        ("A='x' \"y\" z'\n", "xyz'"),
        ("A='x", "x"),
        ("PATH=/none\nassignments=y\nIFS=x\nA=x\n", "x"),
    ],
)
def test_values_are_read_as_systemd_reads_them(tmp_path, content, value):
    done = admin(tmp_path, content.encode())
    assert (variables(done)["A"], done.stderr) == (value, b"")


@pytest.mark.parametrize("line", ["export A=secret", "secret", "1A=secret", "\ufeffA=secret"])
def test_a_line_that_systemd_ignores_is_ignored_with_a_warning(tmp_path, line):
    done = admin(tmp_path, f"A=x\n{line}\nB=y\n".encode())
    assert [variables(done)[name] for name in "AB"] == ["x", "y"]
    assert b"line 2: is not NAME=value" in done.stderr
    assert b"secret" not in done.stderr


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("A=é\n".encode("latin-1"), b"is not UTF-8"),
        ("A=x\n".encode("utf-16"), b"is not UTF-8"),
        (b"# C:\\\nA=x\n", b"line 1: the comment ends in a backslash"),
    ],
)
def test_a_file_that_the_service_may_not_read_so_is_refused(tmp_path, content, cause):
    done = admin(tmp_path, content)
    assert (done.returncode, done.stdout, cause in done.stderr) == (2, b"", True)


def test_a_relative_database_is_in_the_folder_of_the_service(tmp_path):
    content = b"DISPATCHD_DATABASE__URL=sqlite:///a.db\nDISPATCHD_FORECAST__URL=sqlite:////b.db"
    found = variables(admin(tmp_path, content))
    folder = re.search(r"WorkingDirectory=(.*)", UNIT)[1]
    assert found["DISPATCHD_DATABASE__URL"] == f"sqlite:///{folder}/a.db"
    assert found["DISPATCHD_FORECAST__URL"] == "sqlite:////b.db"


def test_it_has_the_umask_of_the_unit(tmp_path):
    assert f"UMask={admin(tmp_path, b'', 'umask').stdout.decode()}" in UNIT
