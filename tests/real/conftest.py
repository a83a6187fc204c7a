"""Fixtures for all tests of this folder."""

import importlib
import os
import shutil
import sys

import pytest
from support import ROOT, TARGET, Watcher, run


@pytest.fixture(scope="session")
def graytwin(tmp_path_factory):
    """The path of the built command: a copy, which meets no stray library and outlasts a rebuild."""
    built = TARGET / "debug" / "graytwin"
    return shutil.copy(built, tmp_path_factory.mktemp("bin"))


@pytest.fixture(scope="session")
def package(tmp_path_factory):
    """The Python package, built from the working tree beside the command."""
    site = tmp_path_factory.mktemp("site")
    install = ["-m", "pip", "install", "--no-deps", "--no-build-isolation", "--target", site, ROOT]
    run(ROOT, sys.executable, *install, MATURIN_PEP517_ARGS="--profile dev")
    sys.path.insert(0, str(site))
    return importlib.import_module("graytwin")


@pytest.fixture(scope="session")
def flow_environment():
    """What Flow needs to run as one process, also in a container."""
    return os.environ | {
        "OMP_NUM_THREADS": "1",
        "OMPI_MCA_ess_singleton_isolated": "1",
        "OMPI_MCA_pml": "ob1",
        "OMPI_MCA_btl": "self",
        "OMPI_MCA_orte_create_session_dirs": "0",
    }


@pytest.fixture
def watch(graytwin, tmp_path):
    """Starts `graytwin watch --json ARGUMENTS` in tmp_path, and ends it after the test."""
    started = []

    def start(*arguments):
        started.append(Watcher([graytwin, "watch", "--json", *arguments], tmp_path))
        return started[-1]

    yield start
    for watcher in started:
        watcher.kill()
