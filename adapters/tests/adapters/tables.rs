use graytwin_adapters::{ReadOptions, read, read_named_values};

use crate::{Folder, assert_small_run, edges, frames};

const LONG: &str = "time,x,u\n0,0.5,1.5\n0,1.5,2.5\n0,2.5,3.5\n0.5,0.5,4.5\n0.5,1.5,5.5\n0.5,2.5,-6.5\n";

fn table(bytes: impl AsRef<[u8]>) -> Folder {
    Folder::new().with("run.csv", bytes)
}

fn utf16(text: &str, encode: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(encode).collect()
}

#[test]
fn a_table_reads_the_same_however_it_was_saved() {
    let german = LONG.replace(',', ";").replace('.', ",");
    let texts = [
        LONG.to_owned(),
        format!("\u{feff}{LONG}"),
        LONG.replace('\n', "\r\n"),
        LONG.replace('\n', "\r"),
        LONG.replace('\n', ",,\n,,\n\n"),
        LONG.to_uppercase(),
        LONG.replace(',', "\t"),
        LONG.replace(',', " , "),
        format!("# {}", LONG.replace(',', "   ")),
        german.replace(';', " "),
        format!("sep=;\n{german}"),
        format!("Run 7, u over x\ncells,3\n# it's \"new\n\n{LONG}End of run\n"),
        LONG.replace("1.5\n", "0.15D+01\n").replace("2.5\n", "0.25+001\n").replace('-', "−"),
        LONG.replace("u\n", "u\ns,m,-\n"),
        format!(
            "time,x,u\n{}",
            LONG.lines().skip(1).collect::<Vec<_>>().into_iter().rev().collect::<Vec<_>>().join("\n")
        ),
        german,
    ];
    for text in texts {
        assert_small_run(&table(&text).try_read("", "{}").unwrap_or_else(|error| panic!("{text}: {error}")), "u");
    }
    assert_small_run(&table(utf16(&format!("\u{feff}{LONG}"), u16::to_be_bytes)).read("{}"), "u");
    assert_small_run(&table(utf16(LONG, u16::to_le_bytes)).read("{}"), "u");
}

#[test]
fn names_units_and_code_pages() {
    let with_header = |header: &[u8]| table([header, &LONG.as_bytes()[8..]].concat());
    let german = with_header(b"Zeit [s],Ort (m),S\xe4ttigung");
    german.refuses("{}", &["data.names.x", "`Ort (m)`"]);
    let solution = german.read(r#"{"names": {"time": "zeit", "x": "Ort", "u": "SÄTTIGUNG"}}"#);
    assert_small_run(&solution, "u");
    assert_eq!((&solution.time_unit[..], &solution.length_unit[..]), ("s", "m"));
    assert_small_run(&with_header(b"t,x,\xe6").read(r#"{"encoding": "windows-1251"}"#), "ж");
    assert_small_run(&with_header(b"t,x,y").read("{}"), "y");
    with_header(b"").refuses("{}", &["data.columns"]);
    assert_small_run(&with_header(b"").read(r#"{"columns": ["time", "x", "u"]}"#), "u");
}

#[test]
fn fields_that_are_not_wanted_may_be_broken() {
    let folder = table(LONG.replace("5\n", "5,NaN\n").replace("u\n", "u,other\n"));
    folder.refuses("{}", &["line 2", "`other` is NaN"]);
    let options = ReadOptions { wanted: vec!["u".into()], ..ReadOptions::default() };
    assert_small_run(&read(folder.0.path(), &options).unwrap(), "u");
}

#[test]
fn wide_tables_are_read_either_way_round() {
    let rows = "0.5,1.5,2.5\n0,1.5,2.5,3.5\n0.5,4.5,5.5,-6.5\n";
    assert_small_run(&table(format!("time,{rows}")).read("{}"), "u");
    assert_small_run(&table("x;t=0;t=0,5\n0,5;1,5;4,5\n1,5;2,5;5,5\n2,5;3,5;-6,5\n").read("{}"), "u");
    table(format!(",{rows}")).refuses("{}", &["data.axes", "ambiguous"]);
    assert_small_run(&table(format!(",{rows}")).read(r#"{"axes": ["time", "x"]}"#), "u");
    let counted = table("t,s0,s1,s2\n0,1.5,2.5,3.5\n0.5,4.5,5.5,-6.5\n");
    counted.refuses("{}", &["data.x"]);
    assert_small_run(&counted.read(r#"{"x": [0, 3]}"#), "s");
    let bare = r#"{"axes": ["time", "x"], "times": [0, 0.5], "x": [0, 3]}"#;
    assert_small_run(&table("1.5 2.5 3.5\n4.5 5.5 -6.5\n").read(bare), "u");
    table("0 1.5 2.5 3.5\n0.5 4.5 5.5 -6.5\n").refuses(bare, &["holds the times"]);
}

#[test]
fn a_file_a_frame_takes_its_time_from_a_remark_its_name_or_the_config() {
    let (first, second) = ("x T\n0.5 1.5\n1.5 2.5\n2.5 3.5\n", "x T\n0.5 4.5\n1.5 5.5\n2.5 -6.5\n");
    let remarked =
        Folder::new().with("f9.dat", format!("# t = 0\n{first}")).with("f10.dat", format!("Time: 0.5 s\n{second}"));
    let remarked = remarked.with("log.txt", "all went well\n");
    assert_small_run(&remarked.read("{}"), "T");
    assert_small_run(&remarked.try_read("f10.dat", "{}").unwrap(), "T");
    remarked.with("f12.dat", format!("# t = 1.5\n{second}")).refuses("{}", &["frame 11 is missing"]);
    assert_small_run(&Folder::new().with("t0.0.txt", first).with("t0.5.txt", second).read("{}"), "T");
    let numbered = Folder::new().with("f0.txt", first).with("f1.txt", second);
    numbered.refuses("{}", &["data.times"]);
    assert_small_run(&numbered.read(r#"{"times": [0, 0.5]}"#), "T");
}

#[test]
fn two_runs_in_a_folder_are_not_mixed() {
    let folder = Folder::new().with("run1.csv", LONG).with("run2.csv", LONG.replace("6.5", "7"));
    folder.refuses("{}", &["run1.csv", "run2.csv"]);
    assert_small_run(&folder.try_read("run1.csv", "{}").unwrap(), "u");
}

fn grid(times: &[f64], positions: &[f64]) -> Folder {
    let rows = times.iter().flat_map(|time| positions.iter().map(move |x| format!("{time:.4},{x:.4},0.123456\n")));
    table(format!("t,x,u\n{}", rows.collect::<String>()))
}

#[test]
fn only_rounding_is_snapped_away() {
    let thirds = [0.0, 1.0 / 3.0, 2.0 / 3.0, 1.0];
    let solution = grid(&thirds, &[1.0 / 6.0, 0.5, 5.0 / 6.0]).read("{}");
    assert_eq!((&solution.times[..], &edges(&solution)[0][..]), (&thirds[..], &thirds[..]));
    assert_eq!(solution.fields[0].precision, 5e-6);
    let uneven = grid(&[0.0, 0.334, 0.667, 1.0], &[1.0, 2.0, 3.5]).read("{}");
    assert_eq!(uneven.times[1], 0.334);
    assert_eq!(edges(&uneven), [[0.5, 1.5, 2.75, 4.25]]);
}

#[test]
fn broken_tables_are_named() {
    table(LONG.replace("5.5", "nan").replace('\n', "\r\n\r\n")).refuses("{}", &["run.csv, line 11", "NaN"]);
    table(LONG.replace("5.5", "five")).refuses("{}", &["line 6", "`five`"]);
    table(LONG.replace(",-6.5", "")).refuses("{}", &["line 7", "cut off"]);
    table(LONG.replace("0.5,2.5,-6.5\n", "")).refuses("{}", &["time = 0.5, x = 2.5", "cut off"]);
    table(format!("{LONG}0,0.5,7\n")).refuses("{}", &["line 8", "line 2"]);
    table(LONG.replace("5.5", "5,5")).refuses("{}", &["line 6", "4 cells"]);
    table(LONG.replace("\n0,0.5", "\n#N/A,0.5")).refuses("{}", &["line 2", "`#N/A`"]);
    table("time,x,u\n").refuses("{}", &["no rows of numbers"]);
    table("time,n/a,1.5,2.5\n0,1,2,3\n").refuses("{}", &["line 1", "`n/a` of column 2"]);
    let gap = grid(&[0.0, 0.1, 0.3, 0.4], &[0.5, 1.5]);
    gap.refuses("{}", &["frame at time 0.2 is missing"]);
    assert_eq!(gap.read(r#"{"times": [0, 0.1, 0.3, 0.4]}"#).times, [0.0, 0.1, 0.3, 0.4]);
    gap.refuses(r#"{"times": [0, 0.4]}"#, &["data.times", "other times"]);
}

#[test]
fn an_ambiguous_decimal_mark_is_not_guessed() {
    let folder = table("t;x;u\n0;1;1,500\n0;2;2,250\n");
    folder.refuses("{}", &["data.decimal", "`1,500`"]);
    assert_eq!(frames(&folder.read(r#"{"decimal": ","}"#), "u"), [[1.5, 2.25]]);
    assert_eq!(frames(&folder.read(r#"{"decimal": "."}"#), "u"), [[1500.0, 2250.0]]);
    assert_eq!(frames(&table("t;x;u\n0;1;1.234,5\n0;2;2,25\n").read("{}"), "u"), [[1234.5, 2.25]]);
}

#[test]
fn named_values() {
    let values = |text: &str| read_named_values(&table(text).0.path().join("run.csv"), None);
    let expected = [("source/0/0".to_owned(), 0.5), ("b".to_owned(), -2.0)];
    assert_eq!(values("name,value,gradient\nsource/0/0,0.5,1\nb,-2,3\n").unwrap(), expected);
    assert_eq!(values("\u{feff}Plan\r\nNote;Value;Control\r\nnew;0,5;source/0/0\r\n;;\r\n;-2;b").unwrap(), expected);
    assert!(values("name,value\na,1\na,2\n").unwrap_err().message.contains("line 3"));
    assert!(values("name,value\na,0,5\n").unwrap_err().message.contains("line 2"));
    assert!(values("a,1\n").unwrap_err().message.contains("no header"));
    assert!(values("name,value\n").unwrap_err().message.contains("no rows"));
}

#[test]
fn a_name_may_start_as_a_comment_does() {
    let names = |text: String, known: Option<&[&str]>| {
        let values = read_named_values(&table(&text).0.path().join("run.csv"), known).unwrap();
        values.into_iter().map(|(name, _)| name).collect::<Vec<_>>()
    };
    for (marker, separator) in
        ["#", "%", "!", "//"].into_iter().flat_map(|marker| [",", ";", " "].map(|by| (marker, by)))
    {
        let [well, misspelt] = ["I/0", "J/0"].map(|name| format!("{marker}{name}"));
        let text =
            |rows: &str| format!("#name,value\n{well},100\nP/0,200\n{marker} step 2\n{rows}").replace(',', separator);
        assert_eq!(names(text(""), None), [&well, "P/0"]);
        let known = [&*well.to_lowercase(), "P/0", "P/1"];
        assert_eq!(names(text(&format!("{marker}P/1,5\n{misspelt},7\n")), Some(&known)), [&well, "P/0", &misspelt]);
        assert_eq!(names(text(""), Some(&known[1..])), ["P/0"]);
    }
    assert_eq!(names("name,value\n#1 NORTH/0,1\n".into(), Some(&["#1 NORTH/0"])), ["#1 NORTH/0"]);
}

#[test]
fn damage_never_panics() {
    table(LONG).survives_damage("run.csv");
    table("x;t=0;t=0,5\n0,5;1,5;4,5\n1,5;2,5;5,5\n").survives_damage("run.csv");
    table("# t = 1\nx [m] y u\n0 0 1\n1 0 2\n0 1 3\n1 1 4\n").survives_damage("run.csv");
}

fn frames_named(name: impl Fn(usize) -> String) -> Folder {
    (0..3).fold(Folder::new(), |folder, frame| folder.with(&name(frame), format!("x,u\n0.5,{frame}\n1.5,7\n")))
}

#[test]
fn a_frame_number_after_a_point_is_no_time() {
    let counted = frames_named(|frame| format!("run1.{frame:04}.csv"));
    counted.refuses("{}", &["data.times"]);
    assert_eq!(counted.read(r#"{"times": [0, 0.16]}"#).times, [0.0, 0.08, 0.16]);

    let unclear = frames_named(|frame| format!("u_0.{frame:03}.csv"));
    let (guessed, told) = (unclear.read("{}"), unclear.read(r#"{"times": [0, 4]}"#));
    assert_eq!((guessed.times, told.times), (vec![0.0, 0.001, 0.002], vec![0.0, 2.0, 4.0]));
    assert!(guessed.assumptions[0].cure.contains("data.times") && told.assumptions.is_empty());
    assert!(frames_named(|frame| format!("u_0.{frame}0.csv")).read("{}").assumptions.is_empty());
}

#[test]
fn a_repeated_node_of_a_periodic_grid_is_left_out() {
    let cells = |value: fn(usize, usize) -> usize| {
        let row = |time: usize, node: usize| format!("{time},{node},{}\n", value(time, node));
        let rows: String = (0..3).flat_map(|time| (0..=10).map(move |node| row(time, node))).collect();
        table(format!("time,x,u\n{rows}")).read("{}").mesh.cells()
    };
    assert_eq!(cells(|time, node| (node + time) % 10), 10);
    assert_eq!(cells(|time, node| node % 10 * (1 + time)), 11, "ends that are held");
    assert_eq!(cells(|time, node| node.abs_diff(5) + time), 11, "mirror symmetry");
}
