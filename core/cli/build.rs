//! Packs the examples that `graytwin init` writes, and the crate that `graytwin new-plugin` writes.
//!
//! An example is a config in `configs/` whose data folder is listed under `include` in Cargo.toml. Going by that list
//! keeps the published crate and the binary in step, and makes a new example one line. Those in `configs/coarse`
//! serve `graytwin plugins --verify` alone.

use std::error::Error;
use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::{env, fs, io};

use flate2::{Compression, write::GzEncoder};
use toml::{Table, Value};

/// Where `init` puts the data, beside the config.
const DATA_FOLDER: &str = "output";
/// Where `init` puts the simulator's input, which stands in a folder named as the config is.
const SIMULATOR_FOLDER: &str = "simulator";

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=Cargo.toml");
    println!("cargo::rerun-if-changed=configs");
    println!("cargo::rustc-env=EXAMPLE_DATA_FOLDER={DATA_FOLDER}");
    let out = PathBuf::from(env::var("OUT_DIR")?);
    fs::write(out.join("new_plugin.rs"), format!("&{:?}", new_plugin()?))?;
    let manifest: Table = fs::read_to_string("Cargo.toml")?.parse()?;
    let included = manifest["package"]["include"].as_array().ok_or("Cargo.toml lacks package.include")?;

    let mut list = String::new();
    for path in [entries(Path::new("configs"))?, entries(Path::new("configs/coarse"))?].concat() {
        let is_coarse = path.starts_with("configs/coarse");
        let Some(name) = path.file_name().and_then(|name| name.to_str()?.strip_suffix(".toml")) else { continue };
        let text = fs::read_to_string(&path)?;
        let config: Table = text.parse()?;
        let Some(data) = config.get("data").and_then(|data| data.get("path")?.as_str()) else { continue };
        let folder = data.trim_start_matches("../");
        if !included.contains(&format!("/{folder}").into()) {
            continue;
        }
        println!("cargo::rerun-if-changed={folder}");
        let archive = out.join(format!("{name}-{is_coarse}.tar.gz"));
        pack(Path::new(folder), &archive)?;
        let text = text.replace(&format!("{data:?}"), &format!("{DATA_FOLDER:?}"));
        let text = text.replace(&format!("\"{name}/"), &format!("\"{SIMULATOR_FOLDER}/"));
        let mut folders = format!("({DATA_FOLDER:?}, include_bytes!({archive:?})),");
        if path.with_extension("").is_dir() {
            let archive = out.join(format!("{name}-{is_coarse}-simulator.tar.gz"));
            pack(&path.with_extension(""), &archive)?;
            write!(folders, "({SIMULATOR_FOLDER:?}, include_bytes!({archive:?}))")?;
        }
        let folders = format!("&[{folders}]");
        writeln!(list, "Example {{ name: {name:?}, is_coarse: {is_coarse}, config: {text:?}, folders: {folders} }},")?;
    }
    Ok(fs::write(out.join("examples.rs"), format!("&[{list}]"))?)
}

/// The path and text of each file of a new crate. The sdk is on no registry, so the crate gets a copy. The links in
/// `templates/vendor` bring its files into this package.
fn new_plugin() -> Result<Vec<(String, String)>, Box<dyn Error>> {
    println!("cargo::rerun-if-changed=templates");
    let vendor = Path::new("templates/vendor");
    let workspace: Table = fs::read_to_string(vendor.join("workspace.toml"))?.parse()?;
    // With the versions that the sdk is tested with. Cargo drops those that the new crate has no use for.
    let mut files = vec![("Cargo.lock".to_owned(), fs::read_to_string(vendor.join("workspace.lock"))?)];
    gather(Path::new("templates/plugin"), "", &mut files)?;
    for name in ["abi", "sdk"] {
        gather(&vendor.join(name), &format!("vendor-sdk/{name}/src/"), &mut files)?;
        let manifest = fs::read_to_string(vendor.join(format!("{name}.toml")))?.parse()?;
        files.push((format!("vendor-sdk/{name}/Cargo.toml"), stand_alone(manifest, &workspace["workspace"])?));
    }
    for licence in ["LICENSE-APACHE", "LICENSE-MIT"] {
        files.push((format!("vendor-sdk/{licence}"), fs::read_to_string(licence)?));
    }
    Ok(files)
}

/// A template's name ends in `.in` where cargo or git would act on the real one.
fn gather(folder: &Path, prefix: &str, files: &mut Vec<(String, String)>) -> io::Result<()> {
    for path in entries(folder)? {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        if path.is_file() {
            files.push((format!("{prefix}{}", name.trim_end_matches(".in")), fs::read_to_string(&path)?));
        } else if !name.starts_with(['.', '_']) {
            gather(&path, &format!("{prefix}{name}/"), files)?;
        }
    }
    Ok(())
}

/// A library's manifest, with what it inherits from the workspace written out.
fn stand_alone(mut manifest: Table, workspace: &Value) -> Result<String, Box<dyn Error>> {
    manifest.retain(|section, _| ["package", "dependencies", "features"].contains(&section));
    for section in ["package", "dependencies"] {
        for (key, value) in manifest[section].as_table_mut().ok_or("a manifest's section is no table")? {
            if let Some(own) = value.as_table_mut().filter(|own| own.contains_key("workspace")) {
                let optional = own.remove("optional");
                if own.len() > 1 {
                    return Err(format!("move all that is said of {key} into the workspace's Cargo.toml").into());
                }
                *value = workspace[section][key].clone();
                if let Some(optional) = optional {
                    value
                        .as_table_mut()
                        .ok_or("an optional dependency is no table")?
                        .insert("optional".into(), optional);
                }
            }
            if let Some(Value::String(path)) = value.get_mut("path") {
                *path = path.replace("core/", "../");
            }
        }
    }
    Ok(manifest.to_string())
}

fn entries(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut paths = fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
    paths.sort();
    Ok(paths)
}

fn pack(folder: &Path, archive: &Path) -> Result<(), Box<dyn Error>> {
    let mut builder = tar::Builder::new(GzEncoder::new(fs::File::create(archive)?, Compression::default()));
    builder.mode(tar::HeaderMode::Deterministic);
    let mut pending = vec![folder.to_owned()];
    while let Some(path) = pending.pop() {
        if path.is_dir() {
            pending.extend(entries(&path)?);
        } else {
            builder.append_path_with_name(&path, path.strip_prefix(folder)?)?;
        }
    }
    builder.into_inner()?.finish()?;
    Ok(())
}
