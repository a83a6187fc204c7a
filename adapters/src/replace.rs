//! Replacing a file as a whole.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use graytwin_abi::Result;

use crate::source::fault;

/// Writes aside and renames, so that no reader sees half a file.
pub fn replace(folder: &Path, name: &str, fill: impl FnOnce(&mut dyn Write) -> std::io::Result<()>) -> Result<PathBuf> {
    let (path, partial) = (folder.join(name), folder.join(format!(".{name}.{}", std::process::id())));
    let written = std::fs::create_dir_all(folder).and_then(|()| {
        let mut file = BufWriter::new(File::create(&partial)?);
        fill(&mut file)?;
        file.into_inner()?.sync_all()?;
        std::fs::rename(&partial, &path)
    });
    if let Err(error) = written {
        let _ = std::fs::remove_file(&partial);
        return Err(fault(&path, format!("cannot be written: {error}. Choose another folder")));
    }
    Ok(path)
}
