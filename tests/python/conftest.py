"""Runs the program that `cargo test` has built."""

import json
import os
import subprocess

import pytest


class Flambeau:
    """Runs commands in an empty folder."""

    def __init__(self, folder):
        self.folder = folder

    def call(self, arguments):
        command = [os.environ["FLAMBEAU"], *arguments.split()]
        return subprocess.run(command, cwd=self.folder, capture_output=True, text=True, check=False)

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
    return Flambeau(tmp_path)
