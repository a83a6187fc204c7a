//! The names that plugins have for people, beside those that they keep in JSON.

use serde_json::json;

use crate::small_run;

#[test]
fn either_name_finds_the_plugin_and_its_stored_twin() {
    let scratch = small_run::project();
    scratch.run(&["gradient", "twin.toml"]).prints(&["scalar-law 0."]);
    let answer = scratch.json(&["gradient", "twin.toml", "--set", "plugin=scalar-law"]);
    assert!(answer["plugin"]["name"] == "buckley-leverett" && answer["trained"] == false, "{answer}");
    assert_eq!(scratch.json(&["inspect", "twin.toml", "--set", "plugin=scalar-law"])["plugin"], "buckley-leverett");
    scratch.run(&["gradient", "twin.toml", "--set", "plugin=reservior"]).fails(2, &["did you mean `reservoir`"]);
}

#[test]
fn the_commands_that_take_a_name_take_both() {
    let scratch = small_run::project();
    for (title, name) in
        [("flow", "return-bend"), ("reservoir", "polymer-reservoir"), ("scalar-law", "buckley-leverett")]
    {
        scratch.run(&["plugins"]).prints(&[&format!("{title} 0."), &format!("also named {name}")]);
        for word in [title, name] {
            assert_eq!(scratch.json(&["schema", word])["properties"]["plugin"]["enum"], json!([title, name]));
            scratch.json(&["init", word, word]);
            assert!(scratch.read(&format!("{word}/twin.toml")).contains(&format!("plugin = \"{title}\"")));
        }
    }
    scratch.json(&["init", "--from", "flow/output", "bare"]);
    assert!(scratch.read("bare/twin.toml").contains("plugin = \"flow\""));
}
