"""What symrel shares with the rest of a process: its streams, files, stack, memory and libraries' settings."""

import os
import subprocess
import sys
import time

import mpmath
import pytest
import sympy as sp

import symrel as sr
from symrel.core.deadline import OutOfTime, within
from symrel.core.files import write_atomically

SYMREL = f'"{sys.executable}" -m symrel'
SQUARE = '"series(1, 2)" --p ρ'
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="it needs bash, /dev and ulimit")


def shell(line, folder):
    return subprocess.run(["bash", "-c", line], cwd=folder, capture_output=True, text=True, timeout=120)


def test_threads_that_read_at_once_keep_their_stack():
    script = """
import threading, symrel as sr
done = []
def read(text, times):
    for _ in range(times):
        done.append(sr.read_formula(text))
jobs = [("(" * 190 + "a" + ")" * 190, 60), ("a", 1500)]
threads = [threading.Thread(target=read, args=job) for job in jobs]
[thread.start() for thread in threads], [thread.join() for thread in threads]
print(len(done), *set(done))
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "1560 a\n"


def test_a_time_out_leaves_the_libraries_settings_alone():
    def work():
        mpmath.mp.prec = 7
        sp.core.parameters.global_parameters.evaluate = False
        while True:
            time.sleep(0.001)

    with pytest.raises(OutOfTime):
        within(0.02, work)
    assert mpmath.mp.prec == 53 and sp.Integer(1) + sp.Symbol("x") + 1 == sp.Symbol("x") + 2


def test_a_write_protected_file_stays(tmp_path):
    path = tmp_path / "kept.txt"
    path.write_text("old")
    path.chmod(0o444)
    with pytest.raises(sr.SymrelError, match="write-protected"):
        write_atomically(path, "new")
    assert path.read_text() == "old" and os.listdir(tmp_path) == ["kept.txt"]


@on_linux
def test_a_path_that_names_a_stream_is_added_to(tmp_path):
    with (tmp_path / "log").open("a") as log:
        (tmp_path / "link").symlink_to(f"/dev/fd/{log.fileno()}")
        for path in (f"/dev/fd/{log.fileno()}", f"/proc/self/fd/{log.fileno()}", tmp_path / "link"):
            write_atomically(path, "line\n")
    shell(f"for to in /dev/stdout -; do {SYMREL} derive {SQUARE} -o $to >> log; done", tmp_path)
    assert (tmp_path / "log").read_text() == "line\n" * 3 + "R = rho**2\n" * 2
    assert sorted(os.listdir(tmp_path)) == ["link", "log"]


@on_linux
@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        (f"{SYMREL} verify {SQUARE} ρ | true", 1, ""),
        (f"{SYMREL} verify {SQUARE} '(' 2>&1 | true", 2, ""),
        (f"{SYMREL} verify {SQUARE} ρ > /dev/full", 2, "symrel: Cannot write to standard output: No space"),
        (f"PYTHONIOENCODING=cp1252 {SYMREL} verify {SQUARE} - <<< 'ρ^2'", 0, ""),
        (f"ulimit -v 1000000; {SYMREL} derive 'series(parallel(1, 2), parallel(3, 4))'", 0, ""),
    ],
    ids=["closed pipe", "closed pipe for errors", "full disk", "legacy terminal", "little memory"],
)
@pytest.mark.sampled
def test_the_exit_status_in_hard_surroundings(line, status, message, tmp_path):
    done = shell(line + "; exit ${PIPESTATUS[0]}", tmp_path)
    assert done.returncode == status
    assert done.stderr.startswith(message) and len(done.stderr.splitlines()) == bool(message)


def test_a_symbol_that_starts_with_an_underscore_keeps_its_legend():
    formula = sr.series(1, 2).reliability(sp.symbols("p _x"))
    legend = sr.plot(formula, {"p": [0, 1], "_x": [0.5, 0.9]}).axes[0].get_legend()
    assert [text.get_text() for text in legend.get_texts()] == ["_x = 0.5", "_x = 0.9"]
