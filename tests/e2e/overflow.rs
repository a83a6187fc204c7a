//! Data that no twin can compute with.

use crate::small_run::project;

#[test]
fn a_huge_value_is_named_with_its_place() {
    let scratch = project();
    let mut rows: Vec<String> = scratch.read("run/u.csv").lines().map(String::from).collect();
    rows[1 + 3 * 40 + 7] = format!("{},1e308", rows[1 + 3 * 40 + 7].rsplit_once(',').unwrap().0);
    scratch.write("run/u.csv", rows.join("\n") + "\n");
    scratch.run(&["gradient", "twin.toml"]).fails(1, &["`u` is 1e308 at time 0.06", "x index 7", "fill value"]);
    // With a second one it is no lone outlier, so the reader lets it through.
    rows[1 + 5 * 40] = format!("{},1e307", rows[1 + 5 * 40].rsplit_once(',').unwrap().0);
    scratch.write("run/u.csv", rows.join("\n") + "\n");
    for plugin in ["plugin=buckley-leverett", "plugin=conservation-law"] {
        let outcome = scratch.run(&["gradient", "twin.toml", "--set", plugin]);
        outcome.fails(1, &["u is 1e308 in cell 7 at t = 0.06", "fill value"]);
    }
}
