//! The copy of a case for a run: its files, its conditions and its tolerances.

use std::path::Path;

use graytwin_abi::{Control, InputRequest, Result};
use graytwin_adapters::{CaseCopy, write_case};

use super::*;

const CONTROLS: &str = "application simpleFoam; deltaT 1; endTime 50;";

fn solved_case() -> Folder {
    small_case().holding("system/controlDict", CONTROLS).with("system/fvSolution", "")
}

/// For differences. Each control is raised from 2 to 3.
fn copy_of(case: &Path, names: &[&str]) -> Result<CaseCopy> {
    let mut request = InputRequest::default();
    request.controls = names.iter().map(|name| Control::new(*name, 2.0, 1.0)).collect();
    request.values = names.iter().map(|name| (name.to_string(), 3.0)).collect();
    (request.path, request.is_for_differences) = (case.into(), true);
    write_case(&request)
}

fn written(copy: &CaseCopy) -> Folder {
    let copies = copy.copies.iter().map(|(name, from)| (name, std::fs::read(from).unwrap()));
    let files = copies.chain(copy.texts.iter().map(|(name, bytes)| (name, bytes.clone())));
    files.fold(Folder::new(), |folder, (name, bytes)| folder.holding(name.to_str().unwrap(), bytes))
}

fn appended(copy: &CaseCopy, name: &str) -> String {
    String::from_utf8_lossy(&copy.texts[Path::new(name)]).split_once("#inputMode merge\n").unwrap().1.into()
}

fn with_inlet(field: &str, condition: &str) -> Result<CaseCopy> {
    let body = format!("boundaryField {{ inlet {{ type {condition} }} }}");
    copy_of(solved_case().with(&format!("1/{field}"), body).0.path(), &[&format!("inlet/{field}")])
}

#[test]
fn a_control_sets_the_entry_that_its_condition_reads() {
    let rows = [
        ("U", "fixedValue; value nonuniform 1((2 0 4));", "value nonuniform ((3e0 0e0 6e0));"),
        (
            "U",
            "uniformFixedValue; uniformValue constant (2 0 0); value uniform (2 0 0);",
            "uniformValue constant (3e0 0e0 0e0); value uniform (3e0 0e0 0e0);",
        ),
        (
            "U",
            "uniformFixedValue; uniformValue { type constant; value (2 0 0); }",
            "uniformValue { value (3e0 0e0 0e0); }",
        ),
        (
            "U",
            "uniformNormalFixedValue; uniformValue table 2((0 0) (10 -2));",
            "uniformValue table ((0 0e0) (10 -3e0));",
        ),
        (
            "U",
            "uniformFixedValue; uniformValue table; uniformValueCoeffs { values 1((0 (2 0 0))); }",
            "uniformValueCoeffs { values ((0 (3e0 0e0 0e0))); }",
        ),
        ("U", "surfaceNormalFixedValue; refValue uniform -2; ramp constant 1;", "refValue uniform -3e0;"),
        ("U", "flowRateInletVelocity; meanVelocity 2; profile turbulentBL;", "meanVelocity 3e0;"),
        ("U", "flowRateInletVelocity; volumetricFlowRate 2000 [l/s];", "volumetricFlowRate 3e0;"),
        (
            "U",
            "flowRateInletVelocity; massFlowRate { type table; values ((0 4)); }",
            "massFlowRate { values ((0 6e0)); }",
        ),
        ("U", "freestreamVelocity; freestreamValue uniform (2 0 0);", "freestreamValue uniform (3e0 0e0 0e0);"),
        ("p", "totalPressure; p0 uniform 1 [bar]; gamma 1.4;", "p0 uniform 1.00001e5;"),
        ("p", "uniformFixedValue; uniformValue 2;", "uniformValue 3e0;"),
    ];
    for (field, condition, entries) in rows {
        let text = appended(&with_inlet(field, condition).unwrap(), &format!("0/{field}"));
        assert_eq!(text.replace("  ", " "), format!("boundaryField {{ inlet {{ {entries} }} }}\n"));
    }
}

#[test]
fn a_condition_that_would_ignore_the_control_is_refused_by_name() {
    let rows = [
        ("codedFixedValue; value uniform (2 0 0);", "`codedFixedValue`"),
        ("timeVaryingMappedFixedValue; value uniform (2 0 0);", "`timeVaryingMappedFixedValue`"),
        ("uniformFixedValue; uniformValue { type sine; } value uniform (2 0 0);", "`uniformValue`"),
        ("uniformFixedValue; uniformValue { type table; file \"u\"; }", "`uniformValue`"),
        ("flowRateInletVelocity; value uniform (2 0 0);", "`volumetricFlowRate`"),
        ("flowRateInletVelocity; massFlowRate 2 [stone/s];", "`massFlowRate`"),
        ("flowRateInletVelocity; massFlowRate table [ms] [g/s] ((0 2));", "in SI units"),
    ];
    for (condition, cause) in rows {
        let message = with_inlet("U", condition).unwrap_err().to_string();
        assert!(["1/U", "`inlet`", cause, "template"].iter().all(|part| message.contains(part)), "{message}");
    }
}

#[test]
fn a_patch_under_a_pattern_changes_alone() {
    let body = r#"internalField uniform 2; boundaryField { ".*" { type fixedValue; value $internalField; } }"#;
    let case = solved_case().with("1/p", foam("volScalarField", body));
    let solution = written(&copy_of(case.0.path(), &["outlet/p"]).unwrap()).read("{}");
    let found = Vec::from_iter(solution.fields[0].boundary.iter().map(|on| (&*on.condition, on.values[0])));
    assert_eq!(found, [("fixedValue", 2.0), ("fixedValue", 3.0), ("fixedValue", 2.0)]);
}

#[test]
fn what_a_field_includes_is_found_in_the_copy_wherever_it_lay() {
    let outside = Folder::new().with("base", "#include \"deeper\"").with("deeper", "level 5;");
    let relative = format!("../../{}/base", outside.0.path().file_name().unwrap().to_str().unwrap());
    let absolute = format!("{}/base", outside.0.path().display());
    for name in ["../caseSettings", "<case>/more/settings", "../0/p", &relative, &absolute] {
        let case = (solved_case().with("caseSettings", "level 5;").holding("0/p", "level 5;"))
            .holding("more/settings", "#include \"../caseSettings\"")
            .with("1/p", scalar("uniform $level").replace("dimensions", &format!("#include \"{name}\"\ndimensions")));
        let copy = written(&copy_of(case.0.path(), &[]).unwrap());
        assert_eq!(crate::frames(&copy.read("{}"), "p"), [[5.0; 2]], "{name}");
    }
}

#[test]
fn sets_surfaces_and_tables_are_copied_and_logs_are_not() {
    let needed = ["constant/polyMesh/sets/zone", "constant/triSurface/probe.stl", "data/rooted.csv"];
    let case =
        needed.iter().chain(&["data/plain.csv", "log"]).fold(solved_case(), |case, name| case.holding(name, name));
    let case = case.with("system/sample", r#"a { file "<case>/data/rooted.csv"; } b { file "data/plain.csv"; }"#);
    let copy = written(&copy_of(case.0.path(), &[]).unwrap());
    let read = |name: &str| std::fs::read_to_string(copy.0.path().join(name)).ok();
    assert_eq!((needed.map(read), read("log")), (needed.map(|name| Some(name.into())), None));
    assert!(read("system/sample").unwrap().ends_with(r#"b { file "$FOAM_CASE/included/0-plain.csv"; }"#));
    assert_eq!(read("included/0-plain.csv").unwrap(), "data/plain.csv");
}

#[test]
fn differences_get_tight_tolerances_and_no_early_end_in_either_layout() {
    let solution = r#"solvers { p { tolerance 1e-6; } "(U|k)" { tolerance 1e-15; } } PIMPLE { } SIMPLE { }"#;
    let rows = [
        ("application simpleFoam;", Some("simpleFoam"), "SIMPLE"),
        ("solver incompressibleFluid;", Some("foamRun"), "PIMPLE"),
        ("", None, "SIMPLE"),
    ];
    for (head, solver, algorithm) in rows {
        let controls = format!("{head} deltaT 1; functions {{ stop {{ type runTimeControl; }} }}");
        let case = solved_case().with("system/controlDict", controls).with("system/fvSolution", solution);
        let copy = copy_of(case.0.path(), &[]).unwrap();
        let solvers = "solvers { \"(U|k)\" { tolerance 1e-15; } }\nsolvers { p { tolerance 1e-13; } }\n";
        assert_eq!(
            appended(&copy, "system/fvSolution"),
            format!("{algorithm} {{ residualControl {{ p 0; }} }}\n{solvers}")
        );
        assert!(appended(&copy, "system/controlDict").ends_with("functions { stop { enabled false; } }\n"));
        assert_eq!(copy.solver.as_deref(), solver);
    }
}

fn solution_entries(solution: &str) -> String {
    appended(&copy_of(solved_case().with("system/fvSolution", solution).0.path(), &[]).unwrap(), "system/fvSolution")
}

#[test]
fn no_pattern_keeps_its_limit_on_the_residuals() {
    let entries = solution_entries(r#"SIMPLE { residualControl { "(p|U)" 1e-4; k 1e-3; } }"#);
    assert_eq!(entries, "SIMPLE { residualControl { \"(p|U)\" 0; k 0; p 0; } }\n");
}

#[test]
fn the_tolerance_of_a_coupled_solver_stays_a_vector() {
    let entries = solution_entries("solvers { U { type coupled; tolerance (1e-7 1e-15 1); } }");
    assert!(entries.ends_with("solvers { U { tolerance (1e-13 1e-15 1e-13); } }\n"), "{entries}");
}

#[test]
fn a_function_in_a_file_of_its_own_ends_no_run() {
    let controls = format!("{CONTROLS} functions {{ #includeFunc stop\n #includeFunc probe\n #includeFunc yPlus\n }}");
    let case = (solved_case().with("system/controlDict", controls))
        .with("system/stop", "type runTimeControl;")
        .with("system/probe", "type probes;");
    let entries = appended(&copy_of(case.0.path(), &[]).unwrap(), "system/controlDict");
    assert!(entries.ends_with("writePrecision 15;\nfunctions { stop { enabled false; } }\n"), "{entries}");
}
