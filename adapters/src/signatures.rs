//! Formats that are known by their first bytes and are not read, each with a way to one that is.

use std::path::Path;

use graytwin_abi::Result;

use crate::source::{Source, fault, head};

const BY_PANDAS: &str = "to_csv(\"run.csv\")";

/// Where the signature starts, the signature, what it is, and the cure.
const KNOWN: [(usize, &[u8], &str, &str); 18] = [
    (0, b"version https://git-lfs", "only a pointer of Git LFS", "Fetch its content with git lfs pull"),
    (0, b"PAR1\x15", "a Parquet file", "In Python: pandas.read_parquet(FILE).@"),
    (0, b"ARROW1\0", "an Arrow or Feather file", "In Python: pandas.read_feather(FILE).@"),
    (
        0,
        b"\x80\x04\x95",
        "a Python pickle, which could run code",
        "Load it in Python, and save its arrays by numpy.savez",
    ),
    (
        0,
        b"\x80\x05\x95",
        "a Python pickle, which could run code",
        "Load it in Python, and save its arrays by numpy.savez",
    ),
    (
        0,
        b"SQLite format 3\0",
        "an SQLite database",
        "Export its table: sqlite3 -header -csv FILE 'select * from TABLE' > run.csv",
    ),
    (
        0,
        b"PK\x03\x04",
        "a zip archive",
        "Unpack it with unzip or, if it is a workbook or NumPy's, give it its extension",
    ),
    (257, b"ustar\0", "a tar archive", "Unpack it with tar -xf"),
    (257, b"ustar  \0", "a tar archive", "Unpack it with tar -xf"),
    (4, b"1AY&SY", "packed by bzip2", "Unpack it with bunzip2"),
    (0, b"\xfd7zXZ\0", "packed by xz", "Unpack it with unxz"),
    (0, b"\x28\xb5\x2f\xfd", "packed by Zstandard", "Unpack it with unzstd"),
    (0, b"#!TDV", "a binary Tecplot file", "Write it from Tecplot as ASCII"),
    (0, b"#!SZPLT", "a binary Tecplot file", "Write it from Tecplot as ASCII"),
    (0, b"\x0e\x03\x13\x01", "an HDF4 file", "Convert it with h4toh5"),
    (0, b"SIMPLE  =", "a FITS file", "In Python: numpy.save(\"u.npy\", astropy.io.fits.getdata(FILE))"),
    (0, b"C Binary", "an EnSight file", "Open its case in ParaView, and save the data as VTK"),
    (0, b"\xd0\xcf\x11\xe0", "an old Office file", "If it is a workbook, give it the extension .xls"),
];

pub fn refuse(bytes: &[u8], path: &Path) -> Result<()> {
    let known =
        KNOWN.iter().find(|(at, signature, ..)| bytes.get(*at..).is_some_and(|rest| rest.starts_with(signature)));
    known.map_or(Ok(()), |(.., what, cure)| {
        Err(fault(path, format!("is {what}, and is not read. {}", cure.replace('@', BY_PANDAS))))
    })
}

/// For a source that no format claims: names the first of its files that is known.
pub fn refuse_any(source: &Source) -> Result<()> {
    if [".zgroup", ".zarray", "zarr.json"].iter().any(|mark| source.folder.join(mark).is_file()) {
        let cure = "In Python: xarray.open_zarr(FOLDER).to_netcdf(\"run.nc\")";
        return Err(fault(&source.folder, format!("is a Zarr store, and is not read. {cure}")));
    }
    source.candidates().iter().take(100).try_for_each(|file| refuse(&head(file), file))
}
