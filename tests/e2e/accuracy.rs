//! The scalar plugin from its shared library, on real PyClaw runs. `frozen.rs` has the other runs.

use crate::frozen;
use crate::support::{Scratch, assert_within, repository, with_truth};

#[test]
fn the_gradient_density_beats_the_papers_table() {
    for (case, papers) in [("scalar/wide", 4.2e-6), ("scalar/medium", 1.5e-6), ("scalar/narrow", 8.9e-7)] {
        let scratch = Scratch::new();
        let library = scratch.install("scalar_law", "bin");
        let answer = frozen::answer(&scratch, case);
        assert_eq!(answer["plugin"]["library"], library.to_str().unwrap());
        let (got, truth) = with_truth(&answer, case);
        // The domain has area 1, so dividing by a block's area and by the number of blocks cancels.
        let mean_error: f64 = got.iter().zip(&truth).map(|(got, truth)| (got - truth).abs()).sum();
        assert!(mean_error < papers, "{case}: {mean_error:e}");
    }
}

#[test]
fn a_fixed_dictionary_under_each_optimizer() {
    let (config, data) = (repository("configs/buckley-leverett.toml"), repository("tests/cases/scalar/medium/output"));
    for optimizer in ["levenberg-marquardt", "l-bfgs", "sgd"] {
        let training = format!("training={{dictionary='fixed', optimizer='{optimizer}'}}");
        let answer = Scratch::new().json(&["gradient", &config, "--data", &data, "--out", "out", "--set", &training]);
        assert_within(with_truth(&answer, "scalar/medium"), 5e-5);
        assert_eq!(answer["verdict"], "trusted");
    }
}
