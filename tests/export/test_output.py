"""Where the rows go: files, pipes and terminals, and the command as a user runs it."""

import json
import os
import pty
import stat
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from gateway import Problem
from gateway.cli.export import export
from gateway.export.output import writing_to
from tests.audit.stored import raes
from tests.support.gateways import ROOT
from tests.support.tools import RAES


def test_the_command_writes_csv_to_standard_output(day):
    done = raes("export", "trades", "--redis", day.url, "--date", "2026-12-21", "--class", "XYZ")

    assert (done.returncode, done.stderr, done.stdout.count("\n")) == (0, "", 9)
    assert done.stdout.startswith("trading_date,class,seq,ts,trade_id,series,qty,price,via,busted\n")


def test_a_closed_pipe_is_quiet(day):
    reading, writing = os.pipe()
    os.close(reading)
    command = [*RAES, "export", "orders", "--redis", day.url]

    done = subprocess.run(command, cwd=ROOT, stdout=writing, stderr=subprocess.PIPE, timeout=120)

    os.close(writing)
    assert (done.returncode, done.stderr) == (0, b"")


def test_a_file_takes_its_format_from_its_name_and_keeps_its_mode_and_links(day, tmp_path, capsys):
    target, link = tmp_path / "private", tmp_path / "orders.jsonl"
    target.touch(0o600)
    link.symlink_to(target)

    export("orders", redis=day.url, output=link)

    assert json.loads(target.read_text().splitlines()[0])["order_id"] == "first"
    assert (link.is_symlink(), stat.S_IMODE(target.stat().st_mode)) == (True, 0o600)
    assert capsys.readouterr().err.endswith(f"Wrote 8 rows to {link}\n")


def test_a_failure_half_way_leaves_the_old_file_alone(day, tmp_path):
    entries = day.entries()
    entries[6] = replace(entries[6], events=entries[6].events[:40])
    day.store(entries)
    (output := tmp_path / "trades.csv").write_text("yesterday's")

    with pytest.raises(Problem, match="cannot be read: `raes audit` shows which"):
        export("trades", redis=day.url, output=output)

    assert (output.read_text(), list(tmp_path.iterdir())) == ("yesterday's", [output])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"date": "25/01/2002"}, "write it like 2002-01-25"),
        ({"output": Path("no/such/folder.csv")}, "a folder that exists"),
        ({"output": Path(".")}, "a folder that exists"),
        ({"data_dir": Path("."), "output": Path("gateway.lock")}, "among the venue's own data"),
        ({}, "give either --data-dir or --redis"),
    ],
)
def test_a_bad_option_names_the_fix(options, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(Problem, match=words):
        export("trades", **options)


def test_a_named_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    reading = os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)

    with writing_to(pipe) as stream:
        stream.write(b"row\r\n")

    assert (os.read(reading, 100), pipe.is_fifo()) == (b"row\r\n", True)
    os.close(reading)


def test_a_terminal_gets_no_control_characters(monkeypatch):
    screen, terminal = pty.openpty()
    with open(terminal, "w") as stdout, open(screen, "rb") as shown:
        monkeypatch.setattr(sys, "stdout", stdout)
        with writing_to(None) as stream:
            stream.write("é\x1b[2J\x9b\r\n".encode())

        assert shown.readline().decode() == "é\\x1b[2J\\x9b\r\n"
