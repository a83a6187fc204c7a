"""The plugin template of each release, as a library compiled then and as source against today's sdk."""

import shutil

import pytest
from support import ROOT, TARGET, answer, run

RELEASES = ["20ca8ce", "7bb9993"]


@pytest.fixture(scope="module", params=RELEASES)
def release(tmp_path_factory, request):
    folder = tmp_path_factory.mktemp(request.param, numbered=False)
    run(ROOT, "git", "archive", "--output", folder / "source.tar", request.param, "Cargo.*", "core", "tests/libraries")
    run(folder, "tar", "--extract", "--touch", "--file", "source.tar")
    # Only what the template needs. Its versions stay as they were locked.
    manifest = (folder / "Cargo.toml").read_text()
    members = next(line for line in manifest.splitlines() if line.startswith("members"))
    (folder / "Cargo.toml").write_text(manifest.replace(members, 'members = ["tests/libraries/template"]'))
    return folder


def built(crate, library, folder):
    """Both crates need faer, and share a target folder for it. The workspace's would take them for its own."""
    run(crate, "cargo", "build", CARGO_TARGET_DIR=TARGET / "released", CARGO_PROFILE_DEV_OPT_LEVEL=0)
    (folder / "target/release").mkdir(parents=True)
    shutil.copy(TARGET / "released/debug" / library, folder / "target/release")


def assert_gives_the_rods_gradient(graytwin, folder):
    result, _ = answer(graytwin, folder, "gradient", "twin.toml")
    assert result["plugin"]["library"] and result["verdict"] == "trusted" and result["assumptions"] == []
    again, _ = answer(graytwin, folder, "gradient", "twin.toml")
    assert not again["trained"] and again["controls"] == result["controls"]
    assert answer(graytwin, folder, "plugins", "--verify", "twin.toml")[0]["plugins"][0]["status"] == "passed"
    assert answer(graytwin, folder, "inspect", "twin.toml")[0]["obstacles"] == []


def test_a_library_compiled_at_the_release_loads(graytwin, package, release, tmp_path):
    folder = shutil.copytree(release / "core/cli/templates/plugin", tmp_path / "rod")
    built(release, "libtest_template.so", folder)
    assert_gives_the_rods_gradient(graytwin, folder)

    if release.name != RELEASES[0]:
        return
    # The first knows nothing of what came later: it proposes no settings, and is not believed on another objective.
    found, log = answer(graytwin, folder, "inspect", "output", "--set", "plugin_dirs=['target/release']")
    assert found["plugin"] != "my-physics" and "warning" not in log
    with pytest.raises(package.ConfigError, match="rebuild it"):
        package.gradient(folder / "twin.toml", objective=lambda run: (0.0, {"u": run["u"]}))


def test_the_releases_template_builds_against_todays_sdk(graytwin, release, tmp_path):
    answer(graytwin, tmp_path, "new-plugin", "my-physics")
    folder = shutil.copytree(release / "core/cli/templates/plugin", tmp_path / "my-physics", dirs_exist_ok=True)
    (folder / "Cargo.toml.in").replace(folder / "Cargo.toml")
    built(folder, "libmy_physics_plugin.so", folder)
    assert_gives_the_rods_gradient(graytwin, folder)
