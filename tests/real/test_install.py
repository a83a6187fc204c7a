"""Each way to install, from a clone of HEAD that is gone by the time the command runs; and the packaged crates.

GRAYTWIN_PROFILE names the cargo profile. The default, `dev`, starts from what the repository has
compiled, and checks the packaged crates with `cargo check`. With any other, `cargo package` builds them in full.
"""

import contextlib
import json
import os
import re
import shutil
import sys
import sysconfig
import tarfile
import time
import uuid
from pathlib import Path

import pytest
from support import ROOT, TARGET, answer, run

PROFILE = os.environ.get("GRAYTWIN_PROFILE", "dev")
PLUGINS = ["buckley-leverett", "conservation-law", "polymer-reservoir", "return-bend"]
UNPUBLISHED = ["--exclude", "test-*", "--exclude", "*-library", "--exclude", "*-python"]
# For a build that must compile all of our crates again. Each is named, so that other people's stay as they are.
OPTIMIZED = ["abi", "sdk", "engine", "mesh", "finite-volume", *PLUGINS]
SOONER = [f"--config=profile.dev.package.graytwin-{crate}.opt-level=1" for crate in OPTIMIZED]
LICENCES = ["LICENSE-APACHE", "LICENSE-MIT"]


def clone(folder):
    run(folder, "git", "clone", "--quiet", ROOT, "checkout")
    return folder / "checkout"


def unpack(archive, folder):
    with tarfile.open(archive) as content:
        content.extractall(folder, filter="data")
        return folder / Path(content.getnames()[0]).parts[0]


@contextlib.contextmanager
def own_build(tmp_path_factory, with_ours=False):
    """The variables for a build in a target folder of its own, which has a copy of other people's compiled crates."""
    target = tmp_path_factory.mktemp("target")
    name = "debug" if PROFILE == "dev" else PROFILE
    built = TARGET / name
    tests = ["test[-_]*", "libtest_*", "e2e-*", "main-*", "adapters-*", "*.rcgu.o"]
    left_out = shutil.ignore_patterns(*tests, *([] if with_ours else ["*graytwin*"]))
    for part in [".fingerprint", "build", "deps"]:
        if (built / part).is_dir():
            shutil.copytree(built / part, target / name / part, ignore=left_out)
    variables = {"CARGO_TARGET_DIR": target, "GRAYTWIN_PROFILE": PROFILE, "MATURIN_PEP517_ARGS": f"--profile {PROFILE}"}
    yield variables | ({} if with_ours else {"CARGO_INCREMENTAL": 0})
    shutil.rmtree(target)


@pytest.fixture
def build(tmp_path_factory):
    """Not shared between tests, since cargo would take one clone's compiled crates for another's."""
    with own_build(tmp_path_factory) as variables:
        yield variables


def install(folder, build, *source):
    run(folder, "cargo", "install", "--locked", "--profile", PROFILE, "--root", folder / "root", *source, **build)
    return folder / "root/bin/graytwin"


def assert_gives_gradients(command, folder, libraries=None):
    """`libraries` is the folder from which the plugins must come, if they are not built in."""
    folder.mkdir()
    for plugin in PLUGINS:
        answer(command, folder, "init", plugin, plugin)
        result, _ = answer(command, folder, "gradient", f"{plugin}/twin.toml")
        print(f"{plugin}: {result['verdict']}, estimated error {result['estimated_error']}")
        assert result["trained"] and result["verdict"] == "trusted"
        assert any(control["gradient"] for control in result["controls"])
        library = result["plugin"]["library"]
        assert (library and Path(library).parent) == libraries


def set_dates(folder, seconds):
    """Cargo goes by dates, and so would compile the same commit again in each new clone."""
    for path in folder.rglob("*"):
        os.utime(path, (seconds, seconds), follow_symlinks=False)


def environment_with(folder, source, **variables):
    """A fresh virtual environment into which pip has installed `source`. PyClaw and SciPy are lent to it afterwards."""
    run(folder.parent, sys.executable, "-m", "venv", folder)
    pins = ROOT / "tests/real/requirements.txt"
    run(folder, folder / "bin/pip", "install", "--no-cache-dir", "--constraint", pins, source, **variables)
    (site,) = folder.glob("lib/python*/site-packages")
    (site / "simulators.pth").write_text(sysconfig.get_path("platlib"))
    return folder


@pytest.fixture(scope="module")
def from_checkout(tmp_path_factory, package):
    """The installed command, the archive and pip's environments. All come from one clone, which is compiled once."""
    folder = tmp_path_factory.mktemp("path")
    checkout = clone(folder)
    # The repository's own build, which `package` has completed, is one of HEAD if nothing has been edited.
    with own_build(tmp_path_factory, with_ours=not run(ROOT, "git", "status", "--porcelain")) as build:
        set_dates(checkout, 1e9)
        command = install(folder, build, "--path", checkout / "core/cli")
        archive = run(folder, checkout / "scripts/release", "dist", **build).strip()
        environments = {"clone": environment_with(folder / "from-clone", checkout, **build)}
        run(folder, sys.executable, "-m", "pip", "wheel", "--no-deps", "--no-build-isolation", checkout, **build)
        set_dates(build["CARGO_TARGET_DIR"], time.time() + 86_400)
        environments["git"] = environment_with(folder / "from-git", f"git+{checkout.as_uri()}", **build)
    shutil.rmtree(checkout)
    (wheel,) = folder.glob("graytwin-*-cp310-abi3-*.whl")
    environments["wheel"] = environment_with(folder / "from-wheel", wheel, PATH=folder / "no-rust-here")
    return command, archive, environments


@pytest.mark.parametrize("source", ["clone", "git", "wheel"])
def test_pip_gives_the_command_and_the_readmes_script_runs(from_checkout, source, tmp_path):
    programs = from_checkout[2][source] / "bin"
    (script,) = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.S)
    assert len(script.splitlines()) <= 10
    script += "print(found.verdict, best.success, best.fun / found.objective, graytwin.__file__)"
    verdict, converged, share, module = run(tmp_path, programs / "python", "-c", script).splitlines()[-1].split()
    print(f"{verdict}; SciPy leaves {float(share):.1%} of the objective")
    assert (verdict, converged) == ("trusted", "True") and float(share) < 0.9
    assert programs.parent in Path(module).parents

    # The stand-in is the command again, under a child of the command.
    answer(programs / "graytwin", tmp_path, "init", "stand-in", "demo")
    found, _ = answer(programs / "graytwin", tmp_path, "optimize", "demo/twin.toml", "--set", "optimize.max_runs=4")
    assert found["steps"][1]["result"] == "accepted"


def test_install_from_a_path(from_checkout, tmp_path):
    assert_gives_gradients(from_checkout[0], tmp_path / "empty")


def test_the_archive(from_checkout, tmp_path):
    home = unpack(from_checkout[1], tmp_path).resolve()
    for name in [*LICENCES, "README.md", "docs/commands.md", "completions/graytwin.bash", "completions/_graytwin"]:
        assert (home / name).stat().st_size > 0
    assert json.loads((home / "graytwin.schema.json").read_text()) == answer(home / "graytwin", home, "schema")[0]
    for plugin in PLUGINS:
        assert answer(home / "graytwin", home, "inspect", f"examples/{plugin}/twin.toml")[0]["fields"]
    assert_gives_gradients(home / "graytwin", tmp_path / "empty", libraries=home)


def test_install_from_git(build, tmp_path):
    name = f"graytwin-{uuid.uuid4().hex}"
    checkout = clone(tmp_path).rename(tmp_path / name)
    try:
        command = install(tmp_path, build, *SOONER, "--git", checkout.as_uri(), "graytwin")
    finally:
        # Cargo keeps copies of its own, named after the repository, and they must go too.
        home = Path(os.environ.get("CARGO_HOME", Path.home() / ".cargo"))
        for copy in [checkout, *home.glob(f"git/*/{name}-*")]:
            shutil.rmtree(copy)
    assert_gives_gradients(command, tmp_path / "empty")


def test_the_packaged_crates_build_with_no_checkout(build, tmp_path):
    checkout = clone(tmp_path)
    verify = ["--no-verify"] if PROFILE == "dev" else []
    run(checkout, "cargo", "package", "--locked", "--workspace", *UNPUBLISHED, *verify, **build)
    workspace = tmp_path / "crates"
    crates = [unpack(file, workspace) for file in (build["CARGO_TARGET_DIR"] / "package").glob("*.crate")]
    assert len(crates) == 9 + len(PLUGINS)
    for crate in crates:
        assert all((crate / name).read_text() == (checkout / name).read_text() for name in LICENCES)

    # One workspace with the repository's profiles and lock file, so that its checked dependencies serve.
    manifest = (checkout / "Cargo.toml").read_text()
    patches = "".join(f'{crate.name.rsplit("-", 1)[0]} = {{ path = "{crate.name}" }}\n' for crate in crates)
    head = f'[workspace]\nresolver = "3"\nmembers = ["graytwin-*"]\n[patch.crates-io]\n{patches}'
    (workspace / "Cargo.toml").write_text(head + manifest[manifest.index("[profile.") :])
    shutil.copy(checkout / "Cargo.lock", workspace)
    shutil.rmtree(checkout)
    run(workspace, "cargo", "check", "--workspace", **build)
