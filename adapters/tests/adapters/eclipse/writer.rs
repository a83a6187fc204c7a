//! Copies of a deck with other controls.

use std::collections::BTreeMap;

use graytwin_abi::Control;
use graytwin_adapters::{DeckCopy, write_deck};

use super::*;

const SETUP: &str = "RUNSPEC\nTITLE\nEND of a title\nFMTOUT\nGRID\nGDFILE\n grids/A.EGRID /\nPROPS\nSOLUTION\nRPTRST\n BASIC=3 /\n\
                     SUMMARY\nFOPR\nRPTONLY\nSUMTHIN\n 30 /\nSCHEDULE\nINCLUDE\n 'wells.inc' /\nEND\n";

/// Each control has a name, a kind and a value to set. The deck's own is 1.
fn copy(schedule: &str, controls: &[(&str, &str, f64)]) -> graytwin_abi::Result<DeckCopy> {
    copy_in(&Folder::new().with("case.data", SETUP).with("wells.inc", schedule), controls, &[])
}

fn copy_in(folder: &Folder, controls: &[(&str, &str, f64)], ministeps: &[f64]) -> graytwin_abi::Result<DeckCopy> {
    let control = |&(name, kind, _): &(&str, &str, f64)| {
        let mut control = Control::new(name, 1.0, 1.0);
        control.kind = kind.into();
        control
    };
    let values: BTreeMap<_, _> = controls.iter().map(|&(name, _, value)| (name.into(), value)).collect();
    write_deck(&folder.0.path().join("case.data"), &Vec::from_iter(controls.iter().map(control)), &values, ministeps)
}

fn words(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

fn schedule_of(schedule: &str, controls: &[(&str, &str, f64)]) -> String {
    words(&copy(schedule, controls).unwrap().texts["SCHEDULE.INC"])
}

#[test]
fn the_output_is_asked_for_and_the_rock_is_multiplied() {
    let copy = copy("TSTEP\n 1 /\n", &[("MULTX/1/2/3", "MULTX", 1.5), ("MULTY/1/2/3", "MULTY", 1.0)]).unwrap();
    assert_eq!(
        words(&copy.texts["CASE.DATA"]),
        "RUNSPEC TITLE END of a title GRID INIT GDFILE 'INPUT0.EGRID' / INCLUDE 'MULTIPLIERS.INC' / PROPS SOLUTION \
         RPTSOL RESTART=2 / RPTRST BASIC=2 / SUMMARY FOPR TIMESTEP WBHP / SCHEDULE INCLUDE 'SCHEDULE.INC' / END"
    );
    assert_eq!(words(&copy.texts["MULTIPLIERS.INC"]), "MULTIPLY MULTX 1.5 1 1 2 2 3 3 / /");
    assert!(copy.copies["INPUT0.EGRID"].ends_with("grids/A.EGRID"));
}

#[test]
fn each_target_holds_for_its_own_report_step() {
    let (wells, history) = ("WCONPROD\n 'P*' OPEN ORAT 1 /\n/\n", "WCONHIST\n 'P?' OPEN LRAT 3 1 /\n/\n");
    let group = "GCONINJE\n G GAS RATE 1 /\n G WATER VREP 3* 1 /\n/\n";
    let schedule = format!("{wells}{group}TSTEP\n 2*5 /\n{history}DATES\n 1 JAN 2020 /\n 1 'FEB' 2020 /\n/\n");
    let controls =
        [("P1/0", "ORAT", 7.0), ("P1/1", "ORAT", 8.0), ("P1/3", "LRAT", 8.0), ("G/gas/2", "GCONINJE GAS RATE", 9.0)];
    let (oil, gas) =
        (|rate| format!("WELTARG 'P1' 'ORAT' {rate} / /"), |rate| format!("GCONINJE 'G' 'GAS' 'RATE' {rate} / /"));
    let expected = format!(
        "{wells}{group}{} TSTEP 5 / {} TSTEP 5 / {} {history}{} DATES 1 'JAN' 2020 / / {} WCONHIST 'P1' 'OPEN' 'LRAT' 6 2 / / \
         DATES 1 'FEB' 2020 / /",
        oil(7),
        oil(8),
        oil(1),
        gas(9),
        gas(1)
    );
    assert_eq!(words(&copy(&schedule, &controls).unwrap().texts["SCHEDULE.INC"]), words(&expected));
}

#[test]
fn two_limits_of_one_record_are_both_set() {
    let groups = "GCONPROD\n G ORAT 1 1* 1 /\n/\nGCONSALE\n G 1 5 /\n/\n";
    let controls = [("G/0", "GCONPROD ORAT", 7.0), ("G/GRAT/0", "GCONPROD GRAT", 8.0), ("G/gas/0", "GCONSALE", 2.0)];
    let text = words(&copy(&format!("{groups}TSTEP\n 5 /\n"), &controls).unwrap().texts["SCHEDULE.INC"]);
    let (before, after) = text.split_once("TSTEP").unwrap();
    assert!(before.ends_with("GCONPROD 'G' 'ORAT' 7 1* 8 / / GCONSALE 'G' 2 5 / / "), "{text}");
    assert!(after.ends_with("GCONPROD 'G' 'ORAT' 1 1* 1 / / GCONSALE 'G' 1 5 / /"), "{text}");
}

#[test]
fn what_cannot_be_set_is_named() {
    let schedule = "WCONPROD\n P OPEN ORAT WUMINE /\n/\nACTIONX\n A 1 /\n/\nWCONPROD\n Q OPEN ORAT 1 /\n/\nENDACTIO\nTSTEP\n 1 /\n";
    assert_eq!(copy(schedule, &[("P/0", "ORAT", 2.0)]).unwrap().unset, ["P/0"]);
    let faults = [
        (schedule, ("Q/0", "ORAT", 2.0), "names `Q`"),
        (schedule, ("P/1", "ORAT", 2.0), "ends before"),
        (schedule, ("source", "", 2.0), "no place"),
        ("TIME\n 1 /\n", ("P/0", "ORAT", 2.0), "wells.inc, line 1"),
    ];
    for (schedule, control, cause) in faults {
        assert_says(&[copy(schedule, &[control]).unwrap_err().message], &["case.data", cause]);
    }
}

#[test]
fn a_list_reaches_the_wells_that_are_in_it_at_the_time() {
    let schedule = "WELSPECS\n P1 G /\n P2 G /\n P3 G /\n/\nWCONHIST\n 'P*' OPEN ORAT 1 /\n/\n\
                    WLIST\n '*A' NEW 'P*' /\n '*B' MOV P2 /\n '*A' DEL P3 /\n/\n\
                    WCONPROD\n '*A' OPEN ORAT 1 4* 185 /\n/\nWLIST\n '*A' ADD '*B' /\n/\nTSTEP\n 1 /\n";
    let text = schedule_of(schedule, &[("P1/0", "ORAT", 7.0), ("P2/0", "ORAT", 8.0), ("P3/0", "ORAT", 9.0)]);
    let settings =
        "WELTARG 'P1' 'ORAT' 7 / / WCONHIST 'P2' 'OPEN' 'ORAT' 8 / / WCONHIST 'P3' 'OPEN' 'ORAT' 9 / / TSTEP";
    assert!(text.contains(settings), "{text}");
}

#[test]
fn a_keyword_may_have_any_remark_and_does_not_go_with_the_one_before() {
    for line in ["WCONPROD   new limit, 2020/02", "  wconprod it's new", "WCONPRODUCERS /", "WCONPROD,1"] {
        for before in ["RPTRST\n BASIC=2 /\n", "RPTRST\n BASIC=2 /\n*****\n/\n", "RPTRST\n BASIC=2 /\nNEWFLAG\n"] {
            let schedule = format!("{before}{line}\n P OPEN ORAT 1 /\n/\nTSTEP  1/2 a year\n 182 /\n");
            let text = schedule_of(&schedule, &[("P/0", "ORAT", 2.0)]);
            let expected = words(line) + " P OPEN ORAT 1 / / WELTARG 'P' 'ORAT' 2 / / TSTEP 182 /";
            assert!(text.contains(&expected) && !text.contains("BASIC"), "{text}");
        }
    }
}

#[test]
fn a_well_may_have_a_keywords_name() {
    let text =
        schedule_of("WCONPROD\n P OPEN ORAT 1 /\nINIT\n OPEN ORAT 1 /\n/\nTSTEP\n 1 /\n", &[("INIT/0", "ORAT", 2.0)]);
    assert!(text.contains("INIT OPEN ORAT 1 / / WELTARG 'INIT' 'ORAT' 2"), "{text}");
}

#[test]
fn a_lone_star_is_a_default_and_a_quoted_one_a_pattern() {
    let text = schedule_of("WCONHIST\n '*''OPEN' ORAT 1 0 0 * 2* 190 /\n/\nTSTEP\n 1 /\n", &[("P/0", "ORAT", 2.0)]);
    assert!(text.contains("WCONHIST 'P' 'OPEN' 'ORAT' 2 0 0 1* 1* 1* 190 / /"), "{text}");
}

#[test]
fn skip_acts_between_records_and_stays_between_keywords() {
    let schedule =
        "DATES\n 1 JAN 2020 /\nSKIP\n 1 FEB 2020 /\nENDSKIP\n 1 MAR 2020 /\n/\nSKIP100\nTSTEP\n 1 /\nENDSKIP\n";
    let expected = "DATES 1 'JAN' 2020 / / DATES 1 'MAR' 2020 / / SKIP100 TSTEP 1 / ENDSKIP";
    assert_eq!(schedule_of(schedule, &[]), expected);
}

#[test]
fn a_name_that_the_output_has_cut_is_written_in_full() {
    let schedule = "WELSPECS\n WATER_INJ_1 PLATFORM_A /\n/\nWCONINJE\n WATER_INJ_1 WATER OPEN RATE 1 /\n/\n\
                    GCONPROD\n PLATFORM_A ORAT 1 /\n/\nTSTEP\n 1 /\n";
    let text = schedule_of(schedule, &[("WATER_IN/0", "WRAT", 2.0), ("PLATFORM/0", "GCONPROD ORAT", 3.0)]);
    assert!(text.contains("WELTARG 'WATER_INJ_1' 'WRAT' 2 / / GCONPROD 'PLATFORM_A' 'ORAT' 3"), "{text}");
}

#[test]
fn a_name_keeps_its_bytes() {
    for name in [&b"\xc5-1"[..], "Å-1".as_bytes()] {
        let schedule = [b"WCONPROD\n '", name, b"' OPEN ORAT 1 /\n/\nTSTEP\n 1 /\n"].concat();
        let folder = Folder::new().with("case.data", SETUP).with("wells.inc", schedule);
        let copy = copy_in(&folder, &[("Å-1/0", "ORAT", 2.0)], &[]).unwrap();
        let (_, bytes) = copy.encoded().find(|(file, _)| *file == "SCHEDULE.INC").unwrap();
        let setting = [b"WELTARG\n '", name, b"' 'ORAT' 2"].concat();
        assert!(bytes.windows(setting.len()).any(|part| part == setting), "{}", bytes.escape_ascii());
    }
}

#[test]
fn an_alias_may_be_a_whole_file() {
    let folder = Folder::new()
        .with(
            "case.data",
            SETUP
                .replace("FMTOUT", "PATHS\n W 'other.inc' /\n W-2 'wells.inc' /\n/")
                .replace("'wells.inc' /\nE", "'$W-2' /\nE"),
        )
        .with("wells.inc", "TSTEP\n 3 /\n");
    assert_eq!(words(&copy_in(&folder, &[], &[]).unwrap().texts["SCHEDULE.INC"]), "TSTEP 3 /");
}

#[cfg(unix)]
#[test]
fn includes_lie_beside_a_linked_deck_or_else_beside_the_link() {
    let model = Folder::new().with("real.data", SETUP).with("wells.inc", "TSTEP\n 3 /\nINCLUDE\n 'own.inc' /\n");
    let folder = Folder::new().with("wells.inc", "TSTEP\n 4 /\n").with("own.inc", "TSTEP\n 5 /\n");
    std::os::unix::fs::symlink(model.0.path().join("real.data"), folder.0.path().join("case.data")).unwrap();
    assert_eq!(words(&copy_in(&folder, &[], &[]).unwrap().texts["SCHEDULE.INC"]), "TSTEP 3 / TSTEP 5 /");
}

#[test]
fn a_multiplier_that_edit_would_undo_comes_after_it() {
    let controls = [("MULTPV/1/1/1", "MULTPV", 2.0), ("MULTX/1/1/1", "MULTX", 3.0)];
    for (edit, in_grid, in_edit) in [
        ("PORV\n 5 /\n", &["MULTX"][..], &["PORV"][..]),
        ("MULTPV\n 5 /\nMULTX\n 5 /\n", &[], &["MULTPV", "MULTX"]),
        ("EQUALS\n 'TRANX' 5 /\n/\nMULTIPLY\n PORV 2 /\n/\n", &["MULTPV"], &["TRANX"]),
        ("COPY\n TRANX TRANY /\n/\n", &["MULTPV", "MULTX"], &[]),
    ] {
        let folder = Folder::new().with("case.data", SETUP.replace("PROPS", &format!("EDIT\n{edit}PROPS")));
        let texts = copy_in(&folder.with("wells.inc", ""), &controls, &[]).unwrap().texts;
        for (file, expected, next) in [("MULTIPLIERS.INC", in_grid, "EDIT"), ("MULTIPLIERS_EDIT.INC", in_edit, "PROPS")]
        {
            let lines = texts.get(file).into_iter().flat_map(|text| text.lines());
            assert_eq!(Vec::from_iter(lines.filter_map(|line| line.split(' ').nth(1))), expected, "{edit}");
            assert_eq!(texts["CASE.DATA"].contains(&format!("'{file}' /\n{next}\n")), !expected.is_empty());
        }
    }
}

/// Flow reads a unified restart file anew for each step that it adds.
#[test]
fn the_form_of_the_output_is_the_users_while_the_files_can_be_numbered() {
    let is_unified = |form: &str, ministeps: &[f64]| {
        let folder = Folder::new().with("case.data", SETUP.replace("FMTOUT", form)).with("wells.inc", "TSTEP\n 1 /\n");
        let main = copy_in(&folder, &[], ministeps).unwrap().texts["CASE.DATA"].clone();
        main.contains("UNIFOUT") && !main.contains("MULTOUT")
    };
    assert!(is_unified("UNIFOUT", &[]) && !is_unified("", &[]));
    assert!(is_unified("MULTOUT", &Vec::from_iter((1..=10_000).map(|step| 1e-4 * f64::from(step)))));
}

#[test]
fn a_pinned_copy_has_a_report_step_for_each_ministep_and_restarts_at_the_users_times() {
    let schedule =
        "TUNING\n 0.1 /\n/\n/\nNEXTSTEP\n 0.1 YES /\nTSTEP\n 10 /\nDATES\n 1 MAR 2020 12:00:00 /\n 2 MAR 2020 /\n/\n";
    let folder =
        Folder::new().with("case.data", SETUP.replace("FMTOUT", "START\n 1 FEB 2020 /")).with("wells.inc", schedule);
    let texts = copy_in(&folder, &[], &[1.0, 4.0, 10.0, 29.0, 29.500_001, 30.0]).unwrap().texts;
    let lines: Vec<&str> = texts["SCHEDULE.INC"].lines().collect();
    let shown = |pair: &[&str]| {
        let first = pair[1].split_whitespace().next().unwrap();
        match pair[0].split(' ').next().unwrap() {
            "TSTEP" => Some(format!("{:.6}", first.parse::<f64>().unwrap())),
            "RPTRST" | "DATES" => Some(words(pair[1].trim_end_matches('/'))),
            _ => None,
        }
    };
    assert_eq!(
        Vec::from_iter(lines.windows(2).filter_map(shown)).join(", "),
        "BASIC=0, 1.000000, 3.000000, BASIC=2, 6.000000, BASIC=0, 19.000000, BASIC=2, 1 'MAR' 2020 '12:00:00', \
         BASIC=2, 2 'MAR' 2020"
    );
    let count = |name: &str| lines.iter().filter(|line| **line == name).count();
    assert_eq!((count("TUNING"), count("NEXTSTEP"), count(" 0.1 /"), count(" 0.1 YES /")), (6, 6, 0, 0));

    let folder = folder.with("wells.inc", "DATES\n 1 MARS 2020 /\n/\n");
    assert_says(&[copy_in(&folder, &[], &[1.0]).unwrap_err().message], &["DATES", "wells.inc, line 1"]);
}

#[test]
fn the_run_of_a_pinned_copy_has_the_users_report_steps() {
    let model = Folder::new().with("case.data", SETUP).with("wells.inc", "TSTEP\n 4*3 /\n");
    let pinned = copy_in(&model, &[], &Vec::from_iter((1..=12).map(f64::from))).unwrap().texts;
    let run = Folder::tiny("unified").edit("TINY.UNRST", |arrays| {
        let numbers = arrays.iter_mut().filter(|array| array.name == "SEQNUM");
        numbers.enumerate().for_each(|(step, array)| array.set(0, 3.0 * step as f64));
    });
    assert_eq!(reservoir(&run.read("{}")).report_steps.len(), 4);
    let run = run.with("TINY.DATA", &pinned["CASE.DATA"]).with("SCHEDULE.INC", &pinned["SCHEDULE.INC"]).read("{}");
    assert_eq!(reservoir(&run).report_steps.len(), 0);
    assert_eq!(run.times, Folder::tiny("unified").read("{}").times);
}

#[test]
fn a_target_that_has_not_moved_keeps_the_decks_digits() {
    let rounded = f64::from(422_955.414_f64 as f32);
    let schedule = "WCONINJH\n I GAS OPEN 422955.414 /\n/\nWCONPROD\n P OPEN GRAT 2* 422955.414 /\n/\nTSTEP\n 1 /\n";
    let text = schedule_of(schedule, &[("I/0", "GRAT", rounded), ("P/0", "GRAT", rounded)]);
    assert!(text.contains("'OPEN' 422955.414 / / WELTARG 'P' 'GRAT' 422955.414 /"), "{text}");
    assert!(schedule_of(schedule, &[("P/bhp/0", "BHP", f64::from(1.013_25_f32))]).contains("'BHP' 1.01325 /"));
}

#[test]
fn a_target_that_the_run_has_too_early_is_refused() {
    let schedule = "WCONPROD\n P OPEN ORAT 5 /\n/\nTSTEP\n 2*1 /\nWELTARG\n P ORAT 1 /\n/\nTSTEP\n 1 /\n";
    let controls = [("P/0", "ORAT", 1.0), ("P/1", "ORAT", 1.0), ("P/2", "ORAT", 1.0)];
    assert_says(&[copy(schedule, &controls).unwrap_err().message], &["`P/0` has the value of `P/2`", "BASIC=2"]);
    let multiplied = schedule.replacen("TSTEP", "WTMULT\n P ORAT 0.2 /\n/\nTSTEP", 1);
    assert_eq!(schedule_of(&multiplied, &controls).matches("WELTARG 'P' 'ORAT' 1 /").count(), 4);
}

#[test]
fn a_target_that_changes_after_a_step_of_no_length_is_not_too_early() {
    let controls = [("P/1", "ORAT", 1.0), ("P/2", "ORAT", 1.0)];
    for steps in
        ["DATES\n 1 FEB 1983 /\n 1 FEB 1983 /\n/\n", "TSTEP\n 31 /\nDATES\n 1 FEB 1983 /\n/\n", "TSTEP\n 31 0 /\n"]
    {
        let schedule = format!("WCONPROD\n P OPEN ORAT 5 /\n/\n{steps}WELTARG\n P ORAT 1 /\n/\nTSTEP\n 1 /\n");
        assert_eq!(schedule_of(&schedule, &controls).matches("WELTARG 'P' 'ORAT' 1 /").count(), 3);
    }
}

#[test]
fn a_rate_of_history_that_weltarg_has_changed_is_not_too_early() {
    for (keyword, record, kind) in
        [("WCONHIST", "OPEN ORAT", "ORAT"), ("WCONHIST", "OPEN LRAT", "LRAT"), ("WCONINJH", "WATER OPEN", "WRAT")]
    {
        let history = |rate| format!("{keyword}\n P {record} {rate} /\n/\n");
        let schedule = format!("{}WELTARG\n P {kind} 1 /\n/\nTSTEP\n 1 /\n{}TSTEP\n 1 /\n", history(5), history(1));
        let text = schedule_of(&schedule, &[("P/0", kind, 2.0), ("P/1", kind, 3.0)]);
        let set = |rate| format!("{keyword} 'P' '{}' {rate} ", record.replace(' ', "' '"));
        assert!(text.contains(&set(2)) && text.contains(&set(3)), "{text}");
    }
}
