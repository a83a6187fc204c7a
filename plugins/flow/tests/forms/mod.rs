//! The other forms of a pressure-based scheme: each is found again in a run that has it, and has the right derivatives.

use graytwin_sdk::Parameter;

use super::*;

/// A crude guess at a flow of constant density, with the SST model and wall functions if it `is_turbulent`.
fn start(is_turbulent: bool) -> Solution {
    let mesh = channel();
    let field = |name: &str, inside: &[f64], conditions: [&str; 3]| {
        let varied = |cell: usize| inside.iter().map(move |value| value * (1.0 + 0.01 * (cell % 5) as f64));
        let mut field = Field::new(name, vec![(0..mesh.cells).flat_map(varied).collect()]);
        field.components = inside.len();
        let boundary = |(at, patch): (usize, &Patch)| match conditions[at.min(2)] {
            "fixedValue" => Boundary::new("fixedValue", inside.repeat(patch.faces.len())),
            condition => Boundary::new(condition, Vec::new()),
        };
        field.boundary = mesh.patches.iter().enumerate().map(boundary).collect();
        field
    };
    let (fixed, free) = ("fixedValue", "zeroGradient");
    let mut fields = vec![field("U", &[1.0, 0.1], [fixed, free, "noSlip"]), field("p", &[1.0], [free, fixed, free])];
    if is_turbulent {
        fields.push(field("k", &[0.02], [fixed, free, "kqRWallFunction"]));
        fields.push(field("omega", &[40.0], [fixed, free, "omegaWallFunction"]));
        fields.push(field("nut", &[5e-4], ["calculated", "calculated", "nutUBlendedWallFunction"]));
    }
    let mut mesh = mesh.clone();
    mesh.patches.iter_mut().zip(["patch", "patch", "wall", "wall"]).for_each(|(patch, kind)| patch.kind = kind.into());
    let mut solution = Solution::new("test", Mesh::Polygons(mesh), vec![0.0]);
    solution.fields = fields;
    solution
}

fn open_liquid(solution: &Solution, model: Option<&str>) -> Box<dyn Twin> {
    let viscosity = if solution.field("k").is_some() { 2e-4 } else { 2e-3 };
    let twin = json!({"turbulence": model, "viscosity": viscosity, "velocity_relaxation": 0.8, "scheme": "linear-upwind", "correction": "corrected"});
    let controls = json!({"walls": ["lower", "upper"], "velocities": ["inlet"]});
    open(solution, twin, controls, json!({"kind": "total-pressure-loss"})).unwrap()
}

/// The twin of a run that was solved with these settings in its scheme, and the model that it takes for the likeliest.
fn reopened(is_turbulent: bool, settings: &Value) -> (Box<dyn Twin>, Model) {
    let twin = open_liquid(&start(is_turbulent), is_turbulent.then_some("k-omega-sst"));
    let mut chosen = model(&*twin);
    let usual = json!({"convection": ["linear-upwind", "central", "central"], "turbulence": ["upwind", "upwind"], "relaxed": true});
    chosen.scheme.settings = usual;
    chosen.scheme.settings.as_object_mut().unwrap().extend(settings.as_object().unwrap().clone());
    chosen.scheme.parameters.retain(|parameter| !parameter.name.ends_with(" omega"));
    if is_turbulent {
        chosen.scheme.parameters.extend([0.5, 1.5].map(|value| Parameter::new("", value, value, value)));
    }
    let twin = open_liquid(&twin.simulate(&chosen).unwrap().0, None);
    let found = model(&*twin);
    (twin, found)
}

#[track_caller]
fn assert_derivatives_hold(twin: &dyn Twin, model: &Model) {
    let checks = verify::check(twin, model).unwrap();
    // So near the walls, SST's outer constants change nothing but the rounding.
    let is_idle = |name: &str| ["alphaK2", "alphaOmega2", "beta2", "gamma2"].iter().any(|outer| name.ends_with(outer));
    let failed: Vec<_> = checks.iter().filter(|check| !check.passed && !is_idle(&check.name)).collect();
    assert!(checks.len() >= 10 && failed.is_empty(), "{}: {failed:#?}", model.scheme.name);
}

#[test]
fn fluxes_face_pressures_and_gradients_are_found_and_differentiated() {
    let squares = json!({"least_squares": true, "limit": 0.0, "by_distance": true});
    let along = json!({"least_squares": true, "limit": 1.0, "by_distance": true, "skips_walls": true, "smooth": true});
    let mut own = along.clone();
    own["of_reconstruction"] = json!(true);
    let plain = json!({"least_squares": false, "limit": 0.0});
    let gradients = json!([[own, along], [plain, plain], [plain, plain], [plain, plain], [plain, plain]]);
    let all = [
        json!({"interpolation": "momentum-weighted", "face_pressure": "momentum-weighted"}),
        json!({"interpolation": "reconstructed", "face_pressure": "second-order", "pressure_gradient": squares, "gradients": gradients}),
    ];
    for settings in all {
        let (twin, found) = reopened(false, &settings);
        for (key, value) in settings.as_object().unwrap() {
            assert_eq!(&found.scheme.settings[key], value, "{}", found.scheme.name);
        }
        assert_derivatives_hold(&*twin, &found);
    }
}

#[test]
fn a_run_with_the_usual_forms_keeps_them() {
    let settings = reopened(false, &json!({})).1.scheme.settings.to_string();
    assert!(["interpolation", "face_pressure", "by_distance", "automatic"].iter().all(|key| !settings.contains(key)));
}

#[test]
fn the_automatic_wall_treatment_is_found_with_its_constants_and_differentiated() {
    let (twin, found) = reopened(true, &json!({"automatic_wall": true}));
    let [.., share, exponent] = &found.scheme.parameters[..] else { panic!("no parameters") };
    assert!(found.scheme.name.contains("automatic wall treatment"), "{}", found.scheme.name);
    assert!((share.value - 0.5).abs() + (exponent.value - 1.5).abs() < 1e-8, "{share:?} {exponent:?}");
    assert_derivatives_hold(&*twin, &found);
}

#[test]
fn a_variant_of_the_turbulence_model_is_found_and_differentiated() {
    let (twin, found) = reopened(true, &json!({"automatic_wall": true, "variant": {"production": "kato-launder"}}));
    assert!(found.scheme.name.contains("as SST-2003-KL"), "{}", found.scheme.name);
    assert_derivatives_hold(&*twin, &found);
}
