//! Meshes, times and obstacles.

use graytwin_adapters::{ReadOptions, read};

use super::*;
use crate::frames;

#[test]
fn the_plane_may_be_normal_to_any_axis() {
    let body = "dimensions [0 1 -1 0 0]; internalField uniform (1 2 3);";
    for (normal, velocity) in [[2.0, 3.0], [3.0, 1.0], [1.0, 2.0]].into_iter().enumerate() {
        let case = small_case().with("constant/polyMesh/points", points_file(&points(normal)));
        let solution = case.with("1/U", foam("volVectorField", &format!("{body}{FREE}"))).read("{}");
        let mesh = polygons(&solution);
        assert_eq!(mesh.points, [[0.0, 0.0], [1.0, 0.0], [2.0, 0.0], [0.0, 1.0], [1.0, 1.0], [2.0, 1.0]]);
        assert_eq!(mesh.faces, [[1, 4], [3, 0], [2, 5], [0, 1], [1, 2], [4, 3], [5, 4]]);
        assert_eq!((mesh.depth, mesh.patches.len(), &mesh.owner[..]), (0.5, 3, &OWNER[..7]));
        assert_eq!(frames(&solution, "U"), [velocity.repeat(2)]);
        assert_eq!(solution.notes.len(), usize::from(normal != 2));
    }
}

#[test]
fn binary_labels_and_scalars_have_either_width_and_byte_order() {
    for (order, label, scalar) in [("LSB", 64, 32), ("LSB", 64, 64), ("LSB", 32, 32), ("MSB", 32, 64)] {
        let block = |count: usize, numbers: Vec<Vec<u8>>| {
            let turn = |bytes: Vec<u8>| if order == "MSB" { bytes.into_iter().rev().collect() } else { bytes };
            [format!("\n{count}\n(").into_bytes(), numbers.into_iter().flat_map(turn).collect(), b")".into()].concat()
        };
        let labels = |all: &[usize]| {
            block(all.len(), all.iter().map(|&one| (one as u64).to_le_bytes()[..label / 8].into()).collect())
        };
        let real = |&x: &f64| if scalar == 32 { (x as f32).to_le_bytes().to_vec() } else { x.to_le_bytes().to_vec() };
        let scalars = |count, all: &[f64]| block(count, all.iter().map(real).collect());
        let file = |class: &str, parts: &[&[u8]]| {
            let arch = format!("{order};label={label};scalar={scalar}");
            [format!("FoamFile {{ format binary; arch \"{arch}\"; class {class}; }}").into_bytes(), parts.concat()]
                .concat()
        };
        let starts = labels(&Vec::from_iter((0..12).map(|face| 4 * face)));
        let p: [&[u8]; 4] =
            [b"internalField nonuniform List<scalar>", &scalars(2, &[1.25, 2.5]), b";", FREE.as_bytes()];
        let solution = small_case()
            .with("constant/polyMesh/points", file("vectorField", &[&scalars(12, points(2).as_flattened())]))
            .with("constant/polyMesh/faces", file("faceCompactList", &[&starts, &labels(FACES.as_flattened())]))
            .with("constant/polyMesh/owner", file("labelList", &[&labels(&OWNER)]))
            .with("1/p", file("volScalarField", &p))
            .read("{}");
        assert_eq!(solution.mesh, small_case().read("{}").mesh);
        assert_eq!(frames(&solution, "p"), [[1.25, 2.5]]);
        assert_eq!(solution.fields[0].precision > 1e-8, scalar == 32);
    }
}

#[test]
fn frames_are_the_times_that_hold_the_wanted_fields() {
    let case = (small_case().holding("0/p", scalar("uniform 0")).holding("1e+01/p", scalar("uniform 10")))
        .holding("2/p", scalar("uniform 2"))
        .with("2/e", scalar("uniform 3"))
        .with("1e+01/e", scalar("uniform 4"));
    assert_eq!(frames(&case.read("{}"), "p"), [[2.0; 2], [10.0; 2]]);
    assert_eq!(frames(&case.read(r#"{"names": {"E": "e"}}"#), "E"), [[3.0; 2], [4.0; 2]]);
    case.refuses(r#"{"names": {"E": "energy"}}"#, &["data.names.E", "`e`, `p`"]);
    let options = ReadOptions { wanted: vec!["p".into(), "E".into()], ..ReadOptions::default() };
    let wanted = read(case.with("1e+01/e", scalar("broken")).0.path(), &options).unwrap();
    assert_eq!((wanted.times, wanted.fields.len()), (vec![0.0, 1.0, 2.0, 10.0], 1));
    assert_eq!((&*wanted.fields[0].unit, wanted.fields[0].precision), ("Pa", 5e-3));
}

#[test]
fn a_moved_mesh_wins() {
    let moved = Vec::from_iter(points(2).iter().map(|&[x, y, z]| [2.0 * x, y, z]));
    for (time, x) in [("1", 4.0), ("0.5", 4.0), ("2", 2.0)] {
        let solution = small_case().holding(&format!("{time}/polyMesh/points"), points_file(&moved)).read("{}");
        assert_eq!(polygons(&solution).points[5], [x, 1.0], "{time}");
    }
}

#[test]
fn a_flux_turns_with_its_face() {
    let case = small_case();
    std::fs::create_dir(case.0.path().join("processor0")).unwrap();
    std::fs::rename(case.0.path().join("constant"), case.0.path().join("processor0/constant")).unwrap();
    let phi = r#"internalField uniform 3; boundaryField { ".*" { type calculated; value uniform 1; } }"#;
    let solution = (case.holding("processor0/2/phi", foam("surfaceScalarField", phi)))
        .with("processor0/constant/polyMesh/cellProcAddressing", "2(1 0)")
        .with("processor0/constant/polyMesh/pointProcAddressing", "12(0 1 2 3 4 5 6 7 8 9 10 11)")
        .with("processor0/constant/polyMesh/faceProcAddressing", "11(-1 2 3 4 5 6 7 8 9 10 11)")
        .read("{}");
    let mesh = polygons(&solution);
    assert_eq!((mesh.faces[0], mesh.owner[0], mesh.neighbour[0]), ([4, 1], 0, 1));
    assert_eq!(frames(&solution, "phi")[0][..2], [-3.0, 1.0]);
}

#[test]
fn what_a_twin_must_model_is_a_feature_and_what_cannot_be_read_an_obstacle() {
    let mut tapered = points(2);
    tapered[11][0] += 0.2;
    let rows = [
        ("1/p_rgh", scalar("uniform 0"), "buoyancy"),
        ("constant/polyMesh/points", points_file(&tapered), "3-D"),
        ("constant/momentumTransport", "simulationType LES;".into(), "`LES`"),
        ("1/nut", scalar("uniform 0"), "`nut`"),
        ("constant/MRFProperties", "rotor { omega 3; }".into(), "omega cannot be read: `rotor`"),
        ("system/fvOptions", "idle { active no; } heater { type a; }".into(), "fvOptions sources: `heater` in"),
    ];
    for (file, text, word) in rows {
        let solution = small_case().holding(file, text).read("{}");
        let causes: Vec<String> = match file.contains("polyMesh") {
            true => solution.obstacles.clone(),
            false => solution.features.iter().map(|feature| feature.unmodelled().unwrap_err().message).collect(),
        };
        assert!(matches!(&causes[..], [only] if only.contains(word)), "{causes:?}");
        assert_eq!(solution.obstacles.len() + solution.features.len(), 1);
        assert_eq!(solution.mesh == Mesh::Counted { cells: 2, points: 12 }, file.contains("polyMesh"));
        assert_eq!(frames(&solution, "p"), [[1.25, 2.5]]);
    }
}

#[test]
fn what_is_not_known_to_be_harmless_is_a_feature() {
    let rows = [
        ("system/fvConstraints", "pump { type meanVelocityForce; }", Some("`pump`")),
        ("system/fvOptions", "cap { type limitTemperature; }", Some("`cap`")),
        ("constant/momentumTransport", "simulationType laminar; laminar { model Maxwell; }", Some("`Maxwell`")),
        ("constant/thermophysicalProperties", "thermoType { mixture reactingMixture; }", Some("`reactingMixture`")),
        ("constant/dynamicMeshDict", "dynamicFvMesh dynamicMotionSolverFvMesh; solver a;", Some("dynamicMeshDict")),
        ("constant/dynamicMeshDict", "solver volumetricBSplinesMotionSolver;", None),
        ("constant/radiationProperties", "radiationModel P1;", Some("radiationProperties")),
        ("constant/ownProperties", "a 1;", Some("ownProperties")),
        ("system/controlDict", "application buoyantSimpleFoam;", Some("`buoyantSimpleFoam`")),
        (
            "system/controlDict",
            "functions { #includeFunc mag(U)\n #includeFunc probes (a = 1)\n steer { type coded; } }",
            Some("`steer`"),
        ),
        ("system/controlDict", "solver shockFluid;", Some("`shockFluid`")),
        ("system/controlDict", "application foamRun; solver incompressibleVoF;", Some("`incompressibleVoF`")),
        ("system/controlDict", "application foamRun; solver incompressibleFluid;", None),
        ("system/controlDict", "solver fluid;", None),
        ("constant/momentumTransport", "simulationType RAS; RAS { viscosityModel powerLaw; }", Some("`powerLaw`")),
        ("constant/radiationProperties", "radiation off; radiationModel P1;", None),
        ("constant/momentumTransport", "simulationType laminar; laminar { model Stokes; }", None),
        ("system/blockMeshDict", "scale 1;", None),
        ("system/fvConstraints", "", None),
    ];
    for (file, text, word) in rows {
        let solution = small_case().holding(file, text).read("{}");
        let found: Vec<String> = solution.features.iter().map(|feature| feature.unmodelled().unwrap().what).collect();
        assert_eq!((found.len(), &solution.obstacles), (word.iter().count(), &Vec::new()), "{file}: {found:?}");
        assert!(word.is_none_or(|word| found[0].contains(word)), "{found:?}");
    }
}

#[test]
fn a_case_with_regions_is_refused_as_such() {
    let case = small_case().holding("constant/air/polyMesh/points", "").holding("system/controlDict", "");
    std::fs::remove_dir_all(case.0.path().join("constant/polyMesh")).unwrap();
    case.refuses("{}", &["regions (`air`)"]);
}

#[test]
fn schemes_and_the_tolerance_at_which_the_solver_stopped_are_settings() {
    let settings = |end: u32| {
        (small_case().holding("system/fvSchemes", r#"divSchemes { "div\(phi,(U|h)\)" Gauss LUST grad(U); }"#))
            .with("system/fvSolution", r#"SIMPLE { transonic yes; residualControl { p 1e-4; "(U|h)" 1e-3; } }"#)
            .with("system/controlDict", format!("endTime {end}; deltaT 1; writeInterval 50;"))
            .read("{}")
            .settings
    };
    let stopped = settings(1000);
    let found = ["divSchemes/div(phi,h)", "SIMPLE/transonic", "residual"].map(|key| stopped[key].as_str());
    assert_eq!(found, ["Gauss LUST grad(U)", "yes", "1e-3"]);
    assert!(!settings(1).contains_key("residual"), "a run that reached endTime may have any residual");
}

#[test]
fn a_wedge_is_a_solid_mesh_and_the_models_of_a_gas_are_settings() {
    let solution = (small_case().with("constant/polyMesh/boundary", BOUNDARY.replace("empty", "wedge")))
        .with(
            "constant/thermophysicalProperties",
            "thermoType { transport sutherland; energy sensibleInternalEnergy; }",
        )
        .read("{}");
    let Mesh::Polyhedra(mesh) = &solution.mesh else { panic!("{:?}", solution.obstacles) };
    assert!(mesh.holds_together() && mesh.patches.iter().any(|patch| patch.kind == "wedge"));
    let found = ["fluid/transport", "fluid/energy"].map(|key| solution.settings[key].as_str());
    assert_eq!((found, solution.features.len()), (["sutherland", "sensibleInternalEnergy"], 0));
}

#[test]
fn a_solid_mesh_and_a_turbulence_model_go_to_the_plugin() {
    let solution = (small_case().with("constant/polyMesh/boundary", BOUNDARY.replace("empty", "wall")))
        .with(
            "constant/turbulenceProperties",
            "simulationType RAS; RAS { RASModel kEpsilon; kEpsilonCoeffs { C1 1.5; } }",
        )
        .with("constant/transportProperties", "transportModel Newtonian; nu nu [0 2 -1 0 0 0 0] 0.25;")
        .read("{}");
    let Mesh::Polyhedra(mesh) = &solution.mesh else { panic!("{:?}", solution.obstacles) };
    assert!(mesh.holds_together() && mesh.faces == FACES && solution.fields[0].boundary.len() == 4);
    let found = ["turbulence/model", "turbulence/C1", "fluid/nu"].map(|key| solution.settings[key].as_str());
    assert_eq!((found, solution.obstacles.len()), (["kEpsilon", "1.5e0", "2.5e-1"], 0));
}

#[test]
fn foam_run_has_its_own_files_for_the_fluid_the_functions_and_the_iteration() {
    let solution = (small_case().holding("system/controlDict", "solver incompressibleFluid;"))
        .with("system/functions", "steer { type coded; }")
        .with("system/fvSolution", "SIMPLE { consistent no; } PIMPLE { consistent yes; }")
        .with("constant/physicalProperties", "viscosityModel constant; nu 2;")
        .with("constant/transportProperties", "nu 3;")
        .read("{}");
    assert_eq!(["fluid/nu", "SIMPLE/consistent"].map(|key| solution.settings[key].as_str()), ["2e0", "yes"]);
    assert!(matches!(&solution.features[..], [only] if only.what.contains("`steer` in system/functions")));
}
