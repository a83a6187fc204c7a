//! A table of measurements beside a run in FIELD units, with restarts every 2 days.

use graytwin_abi::{Result, Solution};
use graytwin_adapters::{ReadOptions, read};

use crate::eclipse::case;
use crate::{Folder, assert_notes};

const ROWS: &str = "2,PROD,100,20,3000\n2,INJ1,,150,4000\n";
const EXPECTED: [[Option<f64>; 4]; 2] =
    [[Some(100.0), Some(20.0), None, Some(3000.0)], [None, Some(150.0), None, Some(4000.0)]];

fn with(table: &str) -> Result<Solution> {
    let folder = Folder::new().with("h.csv", table);
    let options = ReadOptions { history: Some(folder.0.path().join("h.csv")), ..ReadOptions::default() };
    read(&case("formats/unified"), &options)
}

/// Asserts that a table says what `ROWS` do.
#[track_caller]
fn reads(table: &str) -> Solution {
    let run = with(table).unwrap_or_else(|error| panic!("{table}: {error}"));
    let wells = &run.reservoir.as_ref().unwrap().wells[0];
    for (name, expected) in ["PROD", "INJ1"].into_iter().zip(EXPECTED) {
        let found = wells.iter().find(|well| well.name == name).unwrap().measured;
        let agree = |at: usize| {
            found[at].zip(expected[at]).map_or(found[at] == expected[at], |(a, b)| (a / b - 1.0).abs() < 1e-6)
        };
        assert!((0..4).all(agree), "{table}: {found:?}");
    }
    run
}

#[track_caller]
fn refuses(table: &str, parts: &[&str]) {
    let message = with(table).map(drop).unwrap_err().to_string();
    assert!(message.contains("h.csv") && parts.iter().all(|part| message.contains(part)), "{message}");
}

#[test]
fn the_usual_names_of_columns_are_known() {
    for header in [
        "time,well,oil,water,bhp",
        "time,well,oil_rate,water_rate,bhp",
        "Days,Well Name,Oil Rate (STB/d),Observed water rate,Bottom-hole pressure [psi]",
        "time,well,oil,water,bhp\nFirst month,,,,",
        "t,well,ORAT,qw,WBHPH",
    ] {
        assert!(reads(&format!("{header}\n{ROWS}")).notes.iter().all(|note| !note.contains("h.csv")), "{header}");
    }
    reads("time,well,WOPR,WWPR,WWIR,WBHP\n2,PROD,100,20,0,3000\n2,INJ1,0,0,150,4000\n");
    refuses("time,well,WWIR\n2,PROD,5\n", &["line 2", "`WWIR`", "a producer"]);
    refuses("date,well,oil\n2020-01-03,PROD,5\n", &["line 1", "`date`", "needs `time`"]);
}

#[test]
fn other_columns_are_named() {
    let table = "time,well,oil_rate,oil,water,bhp,oil_total,THP,,remark\n2,PROD,7,100,20,3000,200,90,1,\n2,INJ1,,,150,4000,,,,new\n";
    assert_notes(&reads(table), &["h.csv", "passed over: `oil_rate`, `oil_total`, `THP`, `column 9`, `remark`"]);
}

#[test]
fn units_are_converted_wherever_they_stand() {
    let rows = "48,PROD,15.8987295,3.1797459,205.829469\n48,INJ1,,23.8480942,274.777042\n";
    for header in [
        "time [h],well,oil [sm3/day],water (m³/d),bhp [barg]",
        "time_hours,well,oil_sm3_d,\"water, m^3 per day\",bhp in barg",
        "time,well,oil,water,bhp\nhours,-,[sm3/d],SM3/DAY,barg",
        "time,well,oil,water,bhp\n# h,,sm3/d,sm3/d,barg",
        "h,,sm3/d,sm3/d,barg\ntime,well,oil,water,bhp",
    ] {
        assert_notes(&reads(&format!("{header}\n{rows}")), &["Converted", "to STB/day", "from barg to psia"]);
    }
    let gas = with("time,well,gas [MMscfd]\n2,PROD,1.5\n").unwrap().reservoir.unwrap();
    assert!((gas.wells[0].iter().find_map(|well| well.measured[2]).unwrap() - 1500.0).abs() < 1e-9);
}

#[test]
fn a_unit_that_is_unknown_or_of_another_quantity_is_refused() {
    for unit in ["stb", "rb/day", "t/d", "Msm3/d", "psia"] {
        refuses(
            &format!("time,well,oil [{unit}],water,bhp\n{ROWS}"),
            &["line 1", &format!("the unit `{unit}`"), "STB/day"],
        );
    }
    refuses(&format!("time,well,oil,water,bhp\nmonths,,,,\n{ROWS}"), &["line 2", "`months`"]);
    refuses(&format!("time,well,oil,water,bhp\n,,,,ft\n{ROWS}"), &["line 2", "`ft`"]);
    refuses(&format!("time,well,oil,water,bhp [bar]\n,,,,psia\n{ROWS}"), &["line 2", "second unit"]);
}

#[test]
fn a_short_row_is_refused_unless_it_lacks_only_a_remark() {
    let short = "time,well,oil,water,bhp\n2,PROD,100,20,3000\n2,INJ1,150,4000\n";
    refuses(short, &["line 3", "4 cells", "5 columns"]);
    refuses(&short.replace(',', " "), &["line 3", "4 cells"]);
    assert_notes(&reads(&format!("time,well,oil,water,bhp,remark\n{ROWS}")), &["Short rows", "line 2"]);
    reads("time,well,water,bhp,oil\n2,PROD,20,3000,100\n2,INJ1,150,4000,\n");
}

#[test]
fn what_stands_for_no_measurement_is_not_matched() {
    let run = with("time,well,oil,bhp\n2,PROD,100,0\n").unwrap();
    assert_notes(&run, &["pressure of 0", "line 2"]);
    assert!(run.reservoir.unwrap().wells[0].iter().all(|well| well.measured[3].is_none()));
    for cell in ["NaN", "n/a", "-999.25"] {
        refuses(&format!("time,well,oil\n2,PROD,{cell}\n"), &["line 2", "`oil`", "empty"]);
    }
    refuses("time,well,oil\n2,PROD,\n", &["no value"]);
}

#[test]
fn words_about_the_columns_are_no_units() {
    let described =
        format!("time,well,oil,water,bhp\nElapsed,Name of well,Produced,Produced or injected,At datum\n{ROWS}");
    assert_notes(&reads(&described), &["Line 2", "passed over"]);
    refuses(&format!("time,well,oil,water,bhp\ndays,name,t/d,,\n{ROWS}"), &["line 2", "`t/d`"]);
    reads(&format!("time (days since start),well,oil [stbpd],water [bpd],bhp\n{ROWS}"));
}

#[test]
fn another_unit_in_a_remark_is_named() {
    for (remark, unit) in [("# Pressures in bar.", "`bar"), ("Field X: rates (sm3/d)\n\nExported today", "`sm3/d`")] {
        assert_notes(&reads(&format!("{remark}\ntime,well,oil,water,bhp\n{ROWS}")), &["Line 1", unit, "the deck's"]);
    }
    let own = reads(&format!("# 48 hours, in stb/d, Mscf/d and psia\ntime,well,oil,water,bhp\n{ROWS}"));
    assert!(own.notes.iter().all(|note| !note.contains("h.csv")), "{:?}", own.notes);
}
