//! A project whose simulator is a short script, which a test can spoil in any way.

use std::process::Command;

use crate::support::{Outcome, Scratch};

/// Upwind steps of `u + u²/2` on 20 cells, with the four sources of controls.json.
pub const SCRIPT: &str = r#"awk -F: '/source/ { s[n++] = $2 + 0 } END {
  for (i = 0; i < 20; i++) u[i] = 0.5 + 0.2 * sin(0.314159265358979 * (i + 0.5))
  print "time,x,u"
  for (f = 0; f < 7; f++) {
    for (i = 0; i < 20; i++) { printf "%g,%g,%.15g\n", f / 50, (i + 0.5) / 20, u[i]; F[i] = u[i] + u[i] ^ 2 / 2 }
    for (i = 0; i < 20; i++) u[i] += s[int(i / 5)] / 50 - 0.4 * (F[i] - F[(i + 19) % 20])
  }
}' controls.json > u.csv
"#;
const CONFIG: &str = r#"plugin = "buckley-leverett"
data.path = "run"
twin = { scheme = "upwind", steps = 1, boundary = "periodic" }
controls.shape = [1, 4]
objective.final = "(u - 0.5)^2"
optimize = { goal = "minimize", max_runs = 2, radius = 0.05, tolerance = 0, controls = [{ min = -1, max = 1 }] }
simulator = { command = ["sh", "run.sh"], copy = { "run.sh" = "run.sh" }, output = "u.csv" }
"#;

/// The user's run is of [`SCRIPT`]. In the script that graytwin gets, `from` has become `to`.
pub fn project(from: &str, to: &str) -> Scratch {
    assert!(SCRIPT.contains(from));
    let scratch = Scratch::new();
    scratch.write("twin.toml", CONFIG);
    scratch.write("run/controls.json", "{}");
    assert!(Command::new("sh").args(["-c", SCRIPT]).current_dir(scratch.path("run")).status().unwrap().success());
    scratch.write("run.sh", SCRIPT.replace(from, to));
    scratch
}

pub fn run(scratch: &Scratch, command: &str, settings: &[&str]) -> Outcome {
    let settings = settings.iter().flat_map(|setting| ["--set", setting]);
    scratch.run(&[command, "twin.toml", "--out", "out", "--json"].into_iter().chain(settings).collect::<Vec<_>>())
}
