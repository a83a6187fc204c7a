//! The deck as evidence.

use graytwin_abi::Stake;

use super::*;

const HEAD: &str = "RUNSPEC\nDIMENS\n 5 5 2 /\nOIL\nWATER\n";

fn beside(deck: impl AsRef<[u8]>) -> Folder {
    Folder::tiny("unified").with("TINY.DATA", deck)
}

fn rock(solution: &Solution) -> [f64; 2] {
    let rock = &reservoir(solution).rock[0];
    [rock.reference_pressure, rock.compressibility]
}

fn assumed(solution: &Solution) -> Vec<String> {
    solution.assumptions.iter().map(|assumption| assumption.what.clone()).collect()
}

#[test]
fn the_decks_of_the_cases_raise_no_alarm() {
    for (name, deck) in [("block", "BLOCK"), ("field", "FIELD"), ("own/lab", "LAB"), ("own/faulted", "FAULTED")] {
        let options = ReadOptions { deck: Some(case(&format!("{name}/deck/{deck}.DATA"))), ..ReadOptions::default() };
        let solution = read(&case(&format!("{name}/output")), &options).unwrap();
        assert_eq!(assumed(&solution), [""; 0], "{name}");
        assert!(reservoir(&solution).has_deck && reservoir(&solution).polymer.is_some() && rock(&solution)[1] > 0.0);
    }
}

#[test]
fn data_that_looks_like_a_keyword_is_none() {
    let deck = format!(
        "{HEAD}TITLE\nBC\nGRID -- SOURCE\nEQUALS\nPORO 0.3 / BC\n/\nSKIP\nBC\nENDSKIP\nPROPS\nrock  words after it\n2* /\n\
         SOLUTION\nRPTRST\nPRES\nSOIL\n/\nSUMMARY\nFOPR\nWOPR\nPROD\n/\nBPR\n1 1 1 /\n/\nALL\nFUMINE\nSCHEDULE\nWELOPEN\n\
         'A/--B' OPEN /\n/\nEND\nBC\n"
    );
    let solution = beside(deck).read("{}");
    assert_eq!(assumed(&solution), [""; 0]);
    assert_close(&rock(&solution), &[14.695_948_8, 0.0], 1e-9);
}

#[test]
fn sales_are_doubted_only_where_the_twin_lacks_their_procedure() {
    let with = |record: &str| assumed(&beside(format!("{HEAD}SCHEDULE\nGCONSALE\n G {record} /\n/\n")).read("{}"));
    assert_eq!(with("100 120 80 RATE"), [""; 0]);
    for record in ["100 120 80 WELL", "GUSALE 120 80 RATE"] {
        assert_says(&with(record), &["GCONSALE", "line 7"]);
    }
}

#[test]
fn what_is_not_known_to_be_harmless_is_named_with_its_place() {
    let deck = format!(
        "{HEAD}GRID\nMULTX\n50*1 /\nNEWFANGL\n1 /\nSUMMARY\nFOPR\nSCHEDULE\nMULTX\n50*2 /\nGPMAINT\nG WINS /\n/\n"
    );
    let solution = beside(deck).read("{}");
    assert_eq!(
        solution.assumptions.iter().map(|one| one.stake).collect::<Vec<_>>(),
        [Stake::Bends, Stake::Bends, Stake::Decides]
    );
    for parts in [["NEWFANGL", "TINY.DATA, line 9"], ["MULTX", "line 14"], ["GPMAINT", "line 16"]] {
        assert_says(&assumed(&solution), &parts);
    }
    assert_says(&beside(format!("{HEAD}THERMAL\n")).read("{}").obstacles, &["THERMAL", "line 6"]);
}

#[test]
fn includes_paths_and_encodings_are_followed() {
    let main = format!(
        "{HEAD}PATHS\n 'HERE' '.' /\n/\nPROPS\nINCLUDE\n ./a.inc /\nSUMMARY\nINCLUDE\n'$HERE/c.inc' /\nSCHEDULE\nSOURCE\n/\n"
    );
    let utf16: Vec<u8> =
        "\u{feff}ROCK\r\n\t5000, 4D-6/\r\nENDINC\r\nBC\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
    let folder = beside(main)
        .with("a.inc", b"-- d\xe9j\xe0\nINCLUDE\n '$HERE/b.inc' /")
        .with("b.inc", utf16)
        .with("c.inc", "WOPR\n/\nFOPR");
    let solution = folder.read("{}");
    assert_eq!((rock(&solution), solution.assumptions.len()), ([5000.0, 4e-6], 1));
    assert_says(&assumed(&solution), &["SOURCE"]);
}

#[test]
fn a_deck_that_was_only_found_may_be_faulty_but_not_one_that_is_named() {
    let faults = [
        (format!("{HEAD}INCLUDE\n'gone.inc' /\n"), "gone.inc"),
        (format!("{HEAD}INCLUDE\n'TINY.DATA' /\n"), "includes itself"),
        (format!("{HEAD}ROCK\n99999999999*1 /\n"), "repeat counts"),
    ];
    for (deck, cause) in faults {
        let folder = beside(deck);
        let solution = folder.read("{}");
        assert_says(&assumed(&solution), &["only in part", cause]);
        assert!(!reservoir(&solution).has_deck);
        folder.refuses(
            &serde_json::json!({"deck": folder.0.path().join("TINY.DATA")}).to_string(),
            &["data.deck", cause],
        );
    }
    let other = beside("RUNSPEC\nDIMENS\n 9 9 9 /\nBC\n/\n").read("{}");
    assert_says(&other.notes, &["TINY.DATA", "not this run's"]);
    assert!(other.assumptions.is_empty());
}

#[test]
fn the_deck_gives_the_injected_polymer_that_the_summary_lacks() {
    let deck = format!(
        "{HEAD}POLYMER\nSCHEDULE\nTSTEP\n 2 /\nWPOLYMER\n 'INJ*' 0.4 /\n/\nTSTEP\n 2*2 /\nWPOLYMER\n INJ1 0.1 /\n/\n"
    );
    let solution = beside(deck).without("TINY.UNSMRY").read("{}");
    let injected: Vec<_> = reservoir(&solution).wells.iter().map(|wells| wells[0].concentration.unwrap()).collect();
    assert_eq!(injected, [0.0, 0.4, 0.4, 0.1]);
}

#[test]
fn arrays_that_are_not_known_to_be_harmless_are_named() {
    let with = |arrays: Vec<Array>| {
        Folder::tiny("unified")
            .edit("TINY.UNRST", |all| drop(all.splice(all.len() - 1..all.len() - 1, arrays)))
            .read("{}")
    };
    assert_says(&assumed(&with(vec![Array::integers("NEWARRAY", &[1])])), &["NEWARRAY"]);
    assert!(with(vec![Array::integers("FIPOIL", &[1])]).assumptions.is_empty());
    let quantity = |kind: [i32; 3]| {
        with(vec![Array::integers("IUDQ", &kind), Array::integers("IUAD", &[400_003, 1, 1, 1, 1])]).assumptions
    };
    assert_eq!((quantity([2, -1, 1])[0].stake, quantity([0, 0, 1]).len()), (Stake::Decides, 0));
}

#[test]
fn a_fault_has_the_faces_on_the_sides_that_it_names() {
    let solution =
        beside(format!("{HEAD}GRID\nFAULTS\n F 2 2 1 2 1 1 X /\n F 3 3 2 2 1 1 X- /\n G 1 1 2 2 2 9 J- /\n/\n"))
            .read("{}");
    let crossed: Vec<(&str, Vec<[usize; 2]>)> = (reservoir(&solution).faults.iter())
        .map(|fault| (&*fault.name, fault.faces.iter().map(|&face| faces(&solution)[face]).collect()))
        .collect();
    assert_eq!(crossed, [("F", vec![[1, 2], [6, 7]]), ("G", vec![[25, 30]])]);
}

#[test]
fn a_table_gives_the_history_and_its_faults_are_named() {
    let folder = Folder::tiny("unified");
    let (times, name) = (folder.read("{}").times, reservoir(&folder.read("{}")).wells[1][0].name.clone());
    let options = serde_json::json!({"history": folder.0.path().join("h.tsv")}).to_string();
    let with = |folder: Folder, rows: &str| folder.with("h.tsv", format!("Time [days]\twell\tbhp\twater\n{rows}"));
    let folder = with(folder, &format!("{}\t{name}\t\t12.5\n", times[2]));
    let solution = folder.read(&options);
    let measured: Vec<_> = reservoir(&solution).wells.iter().map(|wells| wells[0].measured[1]).collect();
    assert_eq!(measured, [None, Some(12.5), None, None]);
    let row = format!("{}\t{name}\t1\t1\n", times[1]);
    let faults = [
        (format!("0.7\t{name}\t1\t1\n"), "no restart"),
        (row.replace(&name, "NONE"), "`NONE`"),
        (row.repeat(2), "line 2"),
        (row.replace("1\n", "-1\n"), "negative"),
    ];
    faults.into_iter().fold(folder, |folder, (rows, cause)| {
        let folder = with(folder, &rows);
        folder.refuses(&options, &["h.tsv", cause]);
        folder
    });
}

#[test]
fn tables_that_mean_nothing_are_blamed_on_what_the_twin_lacks_if_the_deck_names_that() {
    let error = |deck: &str| {
        let folder = beside(deck).change("TINY.INIT", "TAB", |tables| tables.bytes.fill(0));
        read(folder.0.path(), &ReadOptions::default()).unwrap_err().to_string()
    };
    assert!(error(HEAD).contains("does not rise"), "{}", error(HEAD));
    let refusal = error(&format!("{HEAD}CO2STORE\n"));
    assert!(refusal.contains("gas in brine") && !refusal.contains("Copy the file"), "{refusal}");
}

#[test]
fn a_remark_does_not_hide_its_keyword() {
    let deck = format!(
        "{HEAD}PROPS\nROCK    bar, 1/bar\n 200 5e-5 /\nSUMMARY\nFOPR\nSCHEDULE  from 2020/01\nGPMAINT  some words\n G WINS /\n/\n\
         TUNING\n/\n/\n/\n=====\n VAPPARS  some words\n 2 0 /\n"
    );
    let solution = beside(deck).read("{}");
    assert_eq!((rock(&solution), solution.assumptions.len()), ([200.0, 5e-5], 2));
    ["GPMAINT", "VAPPARS"].iter().for_each(|name| assert_says(&assumed(&solution), &[name]));
}

/// The wells' names in the first interval, where the restarts have these for the first two.
fn with_names(folder: Folder, names: [&[u8; 8]; 2]) -> (Vec<String>, Vec<String>) {
    let rename = |array: &mut Array| {
        array.bytes[..8].copy_from_slice(names[0]);
        array.bytes[24..32].copy_from_slice(names[1]);
    };
    let solution = folder.change("TINY.UNRST", "ZWEL", rename).read("{}");
    (reservoir(&solution).wells[0].iter().take(2).map(|well| well.name.clone()).collect(), solution.obstacles)
}

#[test]
fn wells_whose_names_start_alike_are_told_apart_by_the_deck() {
    let deck = format!("{HEAD}SCHEDULE\nWELSPECS\n INJECTOR2 G /\n INJECTOR1 G /\n INJECTOR2 G /\n/\n");
    assert_eq!(with_names(beside(deck), [b"INJECTOR"; 2]), (vec!["INJECTOR2".into(), "INJECTOR1".into()], vec![]));
    assert_says(&with_names(Folder::tiny("unified"), [b"INJECTOR"; 2]).1, &["`INJECTOR`", "8 letters", "data.deck"]);
}

#[test]
fn a_name_may_be_in_latin_1_or_in_utf_8() {
    assert_eq!(with_names(Folder::tiny("unified"), [b"\xc5-1     ", b"\xc3\x85-2    "]).0, ["Å-1", "Å-2"]);
}

#[test]
fn a_deck_with_no_output_is_named_as_such_and_a_table_may_have_its_extension() {
    let folder = Folder::new().with("A.DATA", HEAD);
    for name in ["", "A.DATA"] {
        assert_says(&[folder.try_read(name, "{}").unwrap_err().message], &["A.DATA", "deck", "no output"]);
    }
    let table = Folder::new().with("u.data", "t x u\n0 0.5 1\n0 1.5 2\n1 0.5 3\n1 1.5 4\n");
    assert_eq!(table.try_read("u.data", "{}").unwrap().times, [0.0, 1.0]);
}

#[test]
fn built_in_fluids_are_named_with_no_deck() {
    // As Flow writes it: two phases, and a saturation table where all that it leaves out points.
    let folder = Folder::tiny("unified").change("TINY.INIT", "INTEHEAD", |header| header.set(14, 5.0));
    let folder =
        folder.change("TINY.INIT", "TAB", |tables| tables.bytes.fill(0)).change("TINY.INIT", "TABDIMS", |sizes| {
            [(6, 1.0), (13, 1.0), (23, 1.0), (24, 20.0)].into_iter().for_each(|(at, size)| sizes.set(at, size));
        });
    let refusal = folder.try_read("", "{}").unwrap_err().message;
    assert!(refusal.contains("CO2STORE") && !refusal.contains("Copy the file"), "{refusal}");
}

#[test]
fn a_report_step_of_no_length_makes_no_frame() {
    let whole = Folder::tiny("unified").read("{}");
    for (repeated, first_step) in [(0, 1), (2, 0)] {
        let folder = Folder::tiny("unified").edit("TINY.UNRST", |arrays| {
            let place = step(arrays, repeated);
            drop(arrays.splice(place.end..place.end, arrays[place].to_vec()));
            let numbers = arrays.iter_mut().filter(|array| array.name == "SEQNUM");
            numbers.enumerate().for_each(|(step, array)| array.set(0, step as f64));
        });
        let solution = folder.read("{}");
        assert_eq!((&solution.times, reservoir(&solution).first_step), (&whole.times, first_step));
        assert_eq!((assumed(&solution), &solution.obstacles), (vec![], &vec![]));
        assert_eq!(graytwin_adapters::step_ends(&solution), graytwin_adapters::step_ends(&whole));
    }
}

#[test]
fn ministeps_may_be_counted_from_one() {
    let field = || Folder::new().with_copies(&case("field/output"), "FIELD");
    let from_one = || {
        field().edit("FIELD.UNSMRY", |arrays| {
            let numbers = arrays.iter_mut().filter(|array| array.name == "MINISTEP");
            numbers.enumerate().for_each(|(step, array)| array.set(0, step as f64 + 1.0));
        })
    };
    let untimed =
        |folder: Folder| folder.change("FIELD.SMSPEC", "KEYWORDS", |names| names.rename(b"TIMESTEP", b"OTHER   "));
    let (expected, found) = (untimed(field()).read("{}"), untimed(from_one()).read("{}"));
    assert_eq!((&reservoir(&found).ministeps, &found.notes), (&reservoir(&expected).ministeps, &expected.notes));
}
