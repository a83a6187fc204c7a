//! OpenFOAM's words as typed ones.

use graytwin_abi::{Boundary, BoundaryKind, Convection, Correction, FeatureKind, Field, FieldRole, Patch, WallLaw};
use graytwin_adapters::translate;

use super::*;

fn translated(settings: &[(&str, &str)], fields: &[(&str, &str, &str)]) -> Solution {
    let mut mesh = Polygons::default();
    mesh.patches = vec![Patch::new("side", "wall", 0..0)];
    let mut solution = Solution::new("", Mesh::Polygons(mesh), vec![0.0]);
    solution.settings = settings.iter().map(|&(key, value)| (key.into(), value.into())).collect();
    for &(name, unit, condition) in fields {
        let mut field = Field::new(name, Vec::new());
        (field.unit, field.components) = (unit.into(), if name == "U" { 2 } else { 1 });
        field.boundary = vec![Boundary::new(condition, Vec::new())];
        solution.fields.push(field);
    }
    translate(&mut solution);
    solution
}

#[test]
fn fields_get_roles_and_conditions_kinds() {
    let fields = [
        ("U", "", "flowRateInletVelocity"),
        ("p", "m^2/s^2", "fanPressure"),
        ("nut", "", "nutkRoughWallFunction"),
        ("k", "", ""),
    ];
    let solution = translated(&[("patch/side/massFlowRate", "yes")], &fields);
    let found = solution.fields.iter().map(|field| (field.role.unwrap(), field.boundary[0].kind));
    let wanted = [
        (FieldRole::Velocity, Some(BoundaryKind::MassFlow)),
        (FieldRole::KinematicPressure, Some(BoundaryKind::Other)),
        (FieldRole::EddyViscosity, Some(BoundaryKind::WallFunction)),
        (FieldRole::TurbulentEnergy, None),
    ];
    assert_eq!(Vec::from_iter(found), wanted);
    assert_eq!((solution.fields[2].boundary[0].wall_law, solution.hints), (Some(WallLaw::OtherByEnergy), None));
    assert_eq!(translated(&[], &[("h", "m", "")]).fields[0].role, None, "with no velocity, h may be a depth");
}

#[test]
fn schemes_become_hints_and_those_with_no_word_features() {
    let settings = [
        ("ddtSchemes/default", "steadyState"),
        ("divSchemes/div(phi,U)", "bounded Gauss linearUpwindV steep"),
        ("divSchemes/div(phi,k)", "Gauss vanLeer"),
        ("gradSchemes/steep", "cellLimited leastSquares 0.5"),
        ("laplacianSchemes/default", "Gauss linear limited corrected 0.33"),
        ("relaxation/U", "none"),
        ("SIMPLE/consistent", "yes"),
        ("SIMPLE/transonic", "yes"),
    ];
    let mut solution = translated(&settings, &[]);
    let hints = solution.hints.clone().unwrap();
    let velocity = hints.equation(FieldRole::Velocity).unwrap();
    assert_eq!((velocity.convection, velocity.gradient), (Some(Convection::LinearUpwindVector), None));
    assert_eq!(velocity.upwind_gradient.map(|it| (it.least_squares, it.limit)), Some((true, 0.5)));
    assert_eq!((hints.correction, hints.correction_limit), (Some(Correction::Corrected), Some(0.33)));
    assert_eq!((hints.is_steady, hints.is_relaxed), (Some(true), Some(false)));
    let others = Vec::from_iter(hints.others.iter().map(|feature| (feature.kind, feature.field)));
    assert_eq!(
        others,
        [
            (FeatureKind::SolverOption, Some(FieldRole::Density)),
            (FeatureKind::Scheme, Some(FieldRole::TurbulentEnergy))
        ]
    );
    translate(&mut solution);
    assert_eq!(solution.hints, Some(hints), "what is there stays");
}
