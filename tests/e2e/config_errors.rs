//! A wrong config ends with status 2, and a message that has the place and the cure.

use crate::small_run::{self, CONFIG};

#[test]
fn a_wrong_key_or_value_gets_its_line() {
    let scratch = small_run::project();
    let changed = |from: &str, to: &str| CONFIG.replace(from, to);
    let added = |text: &str| format!("{CONFIG}{text}\n");
    let cases: &[(String, &[&str])] = &[
        (changed("plugin", "plugn"), &["twin.toml:1:", "did you mean `plugin`"]),
        (changed("leverett", "leveret"), &["twin.toml:1:", "did you mean `buckley-leverett`"]),
        (changed("path", "pth"), &["twin.toml:4:", "data.pth", "did you mean `path`"]),
        (changed("path = \"run\"", ""), &["twin.toml:3:", "data.path", "--data"]),
        (changed("\"run\"", "'run'\nformt = 'x'"), &["twin.toml:5:", "did you mean `format`"]),
        (changed("\"run\"", "'run'\ncolumns = 3"), &["twin.toml:5:", "data.columns"]),
        (changed("\"run\"", r#""C:\data""#), &["twin.toml:4:", "single quotes"]),
        (changed("\"run\"", "“run”"), &["twin.toml:4:", "straight quotes"]),
        (changed("boundary", "boundry"), &["twin.toml:7:", "twin.boundry", "did you mean `boundary`"]),
        (changed("boundary = \"periodic\"", "shape = [1, 1]"), &["twin.toml:7:", "under [controls]"]),
        (changed("[2, 4]", "'many'"), &["twin.toml:10:", "controls.shape"]),
        (changed("(u - 0.5)^2", "(u - "), &["twin.toml:13:", "objective.final"]),
        (added("[trainig]"), &["twin.toml:14:", "did you mean `training`"]),
        (added("[training]\nsede = 1"), &["twin.toml:15:", "did you mean `seed`"]),
        (added("capex = 1"), &["twin.toml:14:", "unknown key; the keys here are"]),
        (added("[training]\nseed = 'one'"), &["twin.toml:15:", "training.seed", "a whole number"]),
        (added("[training]\nfolds = 1"), &["twin.toml:15:", "training.folds"]),
        (added("[training]\nl1 = nan"), &["twin.toml:15:", "finite"]),
        (added("[[data.more]]\npath = 'a'\n[[data.more]]\nwieght = 1"), &["twin.toml:17:", "did you mean `weight`"]),
        (added("[[data.more]]\npath = 'a'\nweight = -1"), &["twin.toml:16:", "above 0"]),
        (added(&format!("deep = {}{}", "[".repeat(20), "]".repeat(20))), &["twin.toml:14:", "nested"]),
        (added(&format!("deep = {}", "[".repeat(100_000))), &["twin.toml:14:"]),
        (added(&"#".repeat(2 << 20)), &["twin.toml", "1 MiB"]),
        (String::new(), &["twin.toml: plugin: missing"]),
    ];
    for (config, phrases) in cases {
        scratch.write("twin.toml", config);
        scratch.run(&["gradient", "twin.toml"]).fails(2, phrases);
    }
}

#[test]
fn a_wrong_override_is_named_in_place_of_a_line() {
    let scratch = small_run::project();
    for (assignment, fault) in [
        ("training.sede=1", "did you mean `seed`"),
        ("trainig.seed=1", "did you mean `training`"),
        ("controls.shape=many", "controls.shape"),
        ("controls.shape=[1,", "array"),
        ("controls.shape.5=1", "no item"),
        ("plugin.name=x", "not a table"),
        ("seed", "dotted.key=VALUE"),
    ] {
        scratch.run(&["train", "twin.toml", "--set", assignment]).fails(2, &[&format!("--set {assignment}:"), fault]);
    }
}

#[test]
fn a_config_saved_on_windows_reads_the_same() {
    let scratch = small_run::project();
    let text = format!("\u{feff}{CONFIG}[training]\nsede = 1\n").replace('\n', "\r\n");
    for bytes in [text.encode_utf16().flat_map(u16::to_le_bytes).collect(), text.into_bytes()] {
        scratch.write("twin.toml", bytes);
        scratch.run(&["train", "twin.toml"]).fails(2, &["twin.toml:15:", "did you mean `seed`"]);
    }
}

#[cfg(unix)]
#[test]
fn a_tilde_is_the_home_folder_and_a_control_character_in_a_path_is_refused() {
    let scratch = crate::small_run::project();
    let with_folder = |folder: &str| {
        scratch.write("twin.toml", format!("{}[output]\ndir = \"{folder}\"\n", crate::small_run::CONFIG));
        crate::support::Outcome::from(
            scratch.command(&["gradient", "twin.toml"]).env("HOME", scratch.path("home")).output().unwrap(),
        )
    };
    with_folder("~/results").prints(&[]);
    assert!(scratch.path("home/results/gradient.csv").exists() && !scratch.path("~").exists());
    with_folder(r"out\results").fails(2, &["output.dir", "control character"]);
}
