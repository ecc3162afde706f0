"""Runs the program that `cargo test` has built."""

import contextlib
import json
import os
import subprocess
import tempfile
import time

import pytest


def wait_for(holds):
    """Waits for what another process must bring about, and fails where a hang would be."""
    deadline = time.monotonic() + 180
    while not (result := holds()):
        assert time.monotonic() < deadline, "what this waits for never happens"
        time.sleep(0.02)
    return result


class Run(subprocess.Popen):
    """A run in the background."""

    def report(self):
        output, self.log = self.communicate(timeout=300)
        assert self.returncode == 0, self.log
        return json.loads(output)

    def failure(self, status=1):
        output, self.log = self.communicate(timeout=300)
        assert (self.returncode, output) == (status, ""), self.log
        return self.log.splitlines()[-1]


class Flambeau:
    """Runs commands in an empty folder."""

    def __init__(self, folder):
        self.folder = folder
        self.started = []

    def call(self, arguments):
        command = [os.environ["FLAMBEAU"], *arguments.split()]
        return subprocess.run(command, cwd=self.folder, capture_output=True, text=True, check=False)

    def start(self, arguments, launcher=(), **environment):
        command = [*launcher, os.environ["FLAMBEAU"], "run", *arguments.split(), "--json"]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        environment = os.environ | {"FLAMBEAU_CACHE": str(self.folder / "cache")} | environment
        process = Run(command, cwd=self.folder, env=environment, text=True, **pipes)
        self.started.append(process)
        return process

    def ranks(self, count):
        """A launcher for `start`."""
        settings = {
            "plm": "isolated",
            "pml": "ob1",
            "btl": "self,vader",
            "oob_tcp_if_include": "lo",
            "mpi_yield_when_idle": "1",
            "orte_tmpdir_base": tempfile.mkdtemp(dir=self.folder),
        }
        flags = [word for setting in settings.items() for word in ("--mca", *setting)]
        plain = f"mpirun --allow-run-as-root --oversubscribe --bind-to none -np {count}"
        return [*plain.split(), *flags]

    def run(self, arguments):
        result = self.call(f"run {arguments} --json")
        assert result.returncode == 0, result.stderr
        return json.loads(result.stdout)

    def refusal(self, arguments):
        result = self.call(f"run {arguments}")
        assert result.returncode == 2, result.stderr
        return result.stderr


@pytest.fixture
def flambeau(tmp_path):
    program = Flambeau(tmp_path)
    yield program
    for process in program.started:
        for end in (process.terminate, process.kill):
            end()
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(timeout=5)
