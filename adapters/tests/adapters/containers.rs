//! HDF5, NetCDF, MATLAB and workbooks, as their own libraries write them, and formats that are only named.

use crate::{Folder, assert_small_run};

fn bytes(name: &str) -> Vec<u8> {
    std::fs::read(format!("{}/tests/fixtures/containers/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

fn holding(name: &str) -> Folder {
    Folder::new().with(name, bytes(name))
}

#[test]
fn each_layout_gives_the_same_run_with_no_key() {
    for name in
        ["plain.h5", "frames.h5", "py-pde.h5", "classic.nc", "four.nc", "plain.mat", "packed.mat", "spectral.mat"]
    {
        let solution = holding(name).try_read("", "{}").unwrap_or_else(|error| panic!("{name}: {error}"));
        assert_small_run(&solution, if name == "py-pde.h5" { "data" } else { "u" });
    }
    assert_eq!(holding("spectral.mat").read("{}").fields.len(), 1, "a truly complex array is no field");
    let described = holding("four.nc").read("{}");
    assert_eq!((&described.time_unit[..], &described.length_unit[..]), ("s", "m"));
}

#[test]
fn one_of_several_runs_is_asked_for_by_a_key_that_works() {
    for (name, key, options, field) in [
        ("samples.h5", "data.sample", r#"{"sample": 1}"#, "tensor"),
        ("runs.h5", "data.group", r#"{"group": "0001"}"#, "u"),
        ("run.xlsx", "data.sheet", r#"{"sheet": "base"}"#, "u"),
    ] {
        holding(name).refuses("{}", &[name, key]);
        assert_small_run(&holding(name).read(options), field);
    }
}

#[test]
fn a_small_file_that_claims_a_vast_array_is_refused() {
    holding("huge.h5").refuses("{}", &["huge.h5", "[1000000, 1000000]"]);
}

#[test]
fn a_cut_file_is_named_or_read_right() {
    for name in ["plain.h5", "classic.nc", "plain.mat", "packed.mat"] {
        let clean = bytes(name);
        for at in (0..clean.len()).step_by(7) {
            match Folder::new().with(name, &clean[..at]).try_read(name, "{}") {
                Ok(solution) => assert_small_run(&solution, "u"),
                Err(error) => assert!(error.to_string().contains(name), "{error}"),
            }
        }
    }
}

#[test]
fn a_format_that_is_not_read_is_named_with_a_way_to_convert_it() {
    Folder::new().with("run.parquet", b"PAR1\x15\x04\0\0").refuses("{}", &["Parquet", "read_parquet"]);
    Folder::new().with("run.csv", b"\xfd7zXZ\0\0\x04").refuses("{}", &["xz", "unxz"]);
    Folder::new().with("run.h5", "version https://git-lfs.github.com/spec/v1\n").refuses("{}", &["git lfs pull"]);
    Folder::new().with(".zgroup", "{}").refuses("{}", &["Zarr", "to_netcdf"]);
}
