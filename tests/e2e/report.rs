//! The report, the closures' tables and the error bars.

use crate::small_run;
use crate::support::{Scratch, column, repository};

const GRADIENT: [&str; 2] = ["gradient", "twin.toml"];

#[test]
fn the_report_has_its_sections_in_order_and_keeps_users_text_as_text() {
    let scratch = small_run::project();
    let answer = scratch.json(&[&GRADIENT[..], &["--set", "output.dir=a&b"]].concat());
    let html = scratch.read("a&b/report.html");
    let titles: Vec<&str> = html.split("<h2>").skip(1).map(|rest| rest.split_once("</h2>").unwrap().0).collect();
    let verdict = format!("Verdict: {}", answer["verdict"].as_str().unwrap());
    let rest = ["Gradient", "Closures", "Simulator and twin", "Dictionary", "Training history", "Schemes", "Origin"];
    assert_eq!(titles, [&[verdict.as_str()], &rest[..]].concat());
    for wanted in ["Source: gradient", "Source: error bar", "Twin − simulator", "output.dir=a&amp;b"] {
        assert!(html.contains(wanted), "{wanted}");
    }
    assert_eq!(html.matches("href=").count(), html.matches("href=\"data:").count());
    assert!(!html.contains("<script") && !html.contains(" src="));
}

#[test]
fn a_large_run_gives_a_small_report() {
    let (scratch, config) = (Scratch::new(), repository("configs/buckley-leverett.toml"));
    let answer = scratch.json(&["gradient", &config, "--out", "out", "--set", "controls.shape=[250,400]"]);
    assert_eq!(column(&answer, "error").len(), 100_000);
    let html = scratch.read("out/report.html");
    assert!(html.len() < 2_000_000 && !html.contains("left out"), "{}", html.len());
}

#[test]
fn the_error_bars_make_up_the_estimate_and_are_printed() {
    let scratch = small_run::project();
    let answer = scratch.json(&GRADIENT);
    let norm = |key| column(&answer, key).into_iter().fold(0.0, f64::hypot);
    let estimate = answer["estimated_error"].as_f64().unwrap();
    assert!((norm("error") / norm("gradient") / estimate - 1.0).abs() < 1e-9);
    let row = format!("{:+.6e}  {:.1e}", column(&answer, "gradient")[3], column(&answer, "error")[3]);
    scratch.run(&GRADIENT).prints(&[&row]);
    assert!(scratch.read("twin.graytwin/gradient.csv").starts_with("name,value,gradient,error\n"));
}

#[test]
fn a_closures_table_holds_the_simulators_law() {
    let scratch = small_run::project();
    scratch.json(&["train", "twin.toml"]);
    let mut table = csv::Reader::from_path(scratch.path("twin.graytwin/closures/F.csv")).unwrap();
    assert_eq!(table.headers().unwrap(), vec!["u", "F"]);
    let rows: Vec<(f64, f64)> = table.deserialize().map(Result::unwrap).collect();
    assert!(rows.len() == 201 && rows[200].0 - rows[0].0 > 0.1);
    // A flux is known up to a constant.
    let gap = |&(u, flux): &(f64, f64)| flux - (u + u * u / 2.0);
    assert!(rows.iter().all(|row| (gap(row) - gap(&rows[0])).abs() < 1e-5));
}

#[test]
fn each_twin_has_a_report_for_as_long_as_it_is_kept() {
    let scratch = small_run::project();
    let stems = |folder| -> Vec<String> {
        scratch.list(folder).iter().map(|name| name.split('.').next().unwrap().into()).collect()
    };
    for (shape, count) in [("[2,4]", 1), ("[1,4]", 2), ("[2,2]", 2)] {
        scratch.json(
            &[&GRADIENT[..], &["--set", &format!("controls.shape={shape}"), "--set", "output.keep_twins=2"]].concat(),
        );
        let twins = stems("twin.graytwin/twins");
        assert_eq!((twins.len(), &twins), (count, &stems("twin.graytwin/reports")));
        let latest = scratch.read("twin.graytwin/report.html");
        assert!(latest.contains(&twins[count - 1]));
        assert_eq!(latest, scratch.read(&format!("twin.graytwin/reports/{}.html", twins[count - 1])));
    }
}

#[test]
fn the_report_can_be_turned_off_and_on_with_no_new_training() {
    let scratch = small_run::project();
    let without = scratch.json(&[&GRADIENT[..], &["--set", "output.report=false"]].concat());
    assert_eq!(scratch.list("twin.graytwin"), [".written", "gradient.csv", "gradient.npy", "twins"]);
    let with = scratch.json(&GRADIENT);
    assert!(with["trained"] == false && with["controls"] == without["controls"]);
    assert!(scratch.path("twin.graytwin/report.html").exists());
}
