//! The scalar plugin has every scheme of `conservation-law`.

use crate::support::{Scratch, assert_within, repository, with_truth};

#[test]
fn van_albadas_limiter_is_found_with_no_config_and_by_both_plugins() {
    let [run, config] =
        ["output", "twin.toml"].map(|name| repository(&format!("tests/cases/laws/small-albada/{name}")));
    let shape = ["--set", "controls={shape=[1,8]}"];
    let jobs: [(&[&str], &str); 3] = [
        (&[&run, "--set", "objective.final='u^2 * (2 + sin(6*x))'"], "buckley-leverett"),
        (&[&config, "--set", "plugin=buckley-leverett", "--set", "twin={}"], "buckley-leverett"),
        (&[&config], "conservation-law"),
    ];
    for (job, plugin) in jobs {
        let answer = Scratch::new().json(&[&["gradient", "--out", "out"], job, &shape].concat());
        assert!(answer["plugin"]["name"] == plugin && answer["verdict"] == "trusted", "{}", answer["reasons"]);
        assert!(answer["scheme"].to_string().contains("van-albada"), "{}", answer["scheme"]);
        assert_within(with_truth(&answer, "laws/small-albada"), 9e-9);
    }
}
