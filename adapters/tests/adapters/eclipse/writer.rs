//! Copies of a deck with other controls.

use std::collections::BTreeMap;

use graytwin_abi::Control;
use graytwin_adapters::{DeckCopy, write_deck};

use super::*;

const SETUP: &str = "RUNSPEC\nTITLE\nEND of a title\nFMTOUT\nGRID\nGDFILE\n grids/A.EGRID /\nPROPS\nSOLUTION\nRPTRST\n BASIC=3 /\n\
                     SUMMARY\nFOPR\nRPTONLY\nSUMTHIN\n 30 /\nSCHEDULE\nINCLUDE\n 'wells.inc' /\nEND\n";

/// Each control has a name, a kind and a value to set. The deck's own is 1.
fn copy(schedule: &str, controls: &[(&str, &str, f64)]) -> graytwin_abi::Result<DeckCopy> {
    let folder = Folder::new().with("case.data", SETUP).with("wells.inc", schedule);
    let control = |&(name, kind, _): &(&str, &str, f64)| {
        let mut control = Control::new(name, 1.0, 1.0);
        control.kind = kind.into();
        control
    };
    let values: BTreeMap<_, _> = controls.iter().map(|&(name, _, value)| (name.into(), value)).collect();
    write_deck(&folder.0.path().join("case.data"), &Vec::from_iter(controls.iter().map(control)), &values)
}

fn words(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

#[test]
fn the_output_is_asked_for_and_the_rock_is_multiplied() {
    let copy = copy("TSTEP\n 1 /\n", &[("MULTX/1/2/3", "MULTX", 1.5), ("MULTY/1/2/3", "MULTY", 1.0)]).unwrap();
    assert_eq!(
        words(&copy.texts["CASE.DATA"]),
        "RUNSPEC TITLE END of a title UNIFOUT GRID INIT GDFILE 'INPUT0.EGRID' / INCLUDE 'MULTIPLIERS.INC' / PROPS SOLUTION \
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
