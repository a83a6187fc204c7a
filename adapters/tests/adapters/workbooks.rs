//! Workbooks under any name, and their limits.

use std::io::{Cursor, Write};

use crate::containers::{bytes, holding};
use crate::{Folder, assert_small_run};

/// Each row with its repeats, and its cells with theirs.
fn ods(rows: &[(u32, &[(u32, &str)])]) -> Folder {
    let cell = |&(repeats, text): &(u32, &str)| {
        let value = match text.parse::<f64>() {
            Ok(_) => format!(r#"office:value-type="float" office:value="{text}""#),
            Err(_) if text.is_empty() => String::new(),
            Err(_) => r#"office:value-type="string""#.into(),
        };
        format!(
            r#"<table:table-cell {value} table:number-columns-repeated="{repeats}"><text:p>{text}</text:p></table:table-cell>"#
        )
    };
    let row = |(repeats, cells): &(u32, &[(u32, &str)])| {
        let cells: String = cells.iter().map(cell).collect();
        format!(r#"<table:table-row table:number-rows-repeated="{repeats}">{cells}</table:table-row>"#)
    };
    let content = format!(r#"<table:table table:name="A">{}</table:table>"#, rows.iter().map(row).collect::<String>());
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let kind = "application/vnd.oasis.opendocument.spreadsheet";
    for (name, text) in [("mimetype", kind), ("META-INF/manifest.xml", "<manifest/>"), ("content.xml", &content)] {
        archive.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(text.as_bytes()).unwrap();
    }
    Folder::new().with("run.ods", archive.finish().unwrap().into_inner())
}

#[test]
fn empty_repeats_cost_nothing_and_filled_ones_have_a_limit() {
    let padded = ods(&[
        (1, &[(1, "time"), (1, "0.5"), (1, "1.5"), (1, "2.5"), (16_380, "")]),
        (1, &[(1, "0"), (1, "1.5"), (1, "2.5"), (1, "3.5"), (16_380, "")]),
        (1, &[(1, "0.5"), (1, "4.5"), (1, "5.5"), (1, "-6.5")]),
        (1_048_573, &[(16_384, "")]),
    ]);
    assert_small_run(&padded.read("{}"), "u");
    let too_many = ["run.ods", "limit of 2000000 cells"];
    ods(&[(1_000_000, &[(90, "1")])]).refuses("{}", &too_many);
    ods(&[(1, &[(9_000, ""), (1, "1")]), (9_000, &[(1, "")]), (1, &[(1, "1")])]).refuses("{}", &too_many);
    ods(&[(10_000, &[(10, &"a".repeat(1000))])]).refuses("{}", &["run.ods", "MiB of text"]);
    holding("far.xls").refuses("{}", &["far.xls", "limit of 2000000 cells"]);
}

#[test]
fn an_old_workbook_that_shares_one_long_text_among_many_cells_is_refused() {
    let record = |kind: u16, body: &[u8]| [&kind.to_le_bytes(), &(body.len() as u16).to_le_bytes(), body].concat();
    let short = [&[0; 8][..], b"\x02\0\0ab", &16_000_u16.to_le_bytes(), &[0], &[b'a'; 8000]].concat();
    let cell = record(0xfd, &[0, 0, 0, 0, 0, 0, 1, 0, 0, 0]);
    let stream = [record(0xfc, &short), record(0x3c, &[&[0][..], &[b'a'; 8000]].concat()), cell.repeat(5000)].concat();
    let mut file = cfb::CompoundFile::create(Cursor::new(Vec::new())).unwrap();
    file.create_stream("Workbook").unwrap().write_all(&stream).unwrap();
    Folder::new().with("run.xls", file.into_inner().into_inner()).refuses("{}", &["run.xls", "MiB of text"]);
}

#[test]
fn the_content_tells_the_kind_of_workbook() {
    assert_small_run(&holding("run.xls").read("{}"), "u");
    assert_small_run(&Folder::new().with("run.xls", bytes("run.xlsx")).read(r#"{"sheet": "base"}"#), "u");
    let text = "time\t0.5\t1.5\t2.5\n0\t1.5\t2.5\t3.5\n0.5\t4.5\t5.5\t-6.5\n";
    assert_small_run(&Folder::new().with("run.xls", text).read("{}"), "u");
}

#[test]
fn a_stray_cell_in_the_last_row_does_no_harm() {
    let stray = ods(&[
        (1, &[(1, "time"), (1, "0.5"), (1, "1.5"), (1, "2.5")]),
        (1, &[(1, "0"), (1, "1.5"), (1, "2.5"), (1, "3.5")]),
        (1, &[(1, "0.5"), (1, "4.5"), (1, "5.5"), (1, "-6.5")]),
        (1_048_572, &[(4, "")]),
        (1, &[(1, "end")]),
    ]);
    assert_small_run(&stray.read("{}"), "u");
    ods(&[(1_000_000, &[(3, "1")])]).refuses("{}", &["limit of 2000000 cells"]);
}
