//! Values with units, and values that only a condition's own entries tell.

use super::*;

#[test]
fn a_viscosity_is_read_in_si_units_or_left_to_the_fit() {
    let read = |entry: &str| small_case().with("constant/physicalProperties", format!("nu {entry};")).read("{}");
    let spellings = [
        "[mm^2 s^-1] 1000",
        "nu [ cm^2 / s ] 10",
        "1000 [cSt]",
        "3.6 [m^2/hr]",
        "[(Pa s)/(kg/m^3)] 1e-3",
        "[0 2 -1 0 0] 1e-3",
        "[kinematicViscosity] 1e-3",
    ];
    for entry in spellings {
        let found: f64 = read(entry).settings["fluid/nu"].parse().unwrap();
        assert!((found - 1e-3).abs() < 2e-18, "{entry}: {found}");
    }
    for entry in ["[acre/s] 1", "[m^] 1", "[(m] 1", "[m)] 1", "[mm^1e9] 1", &format!("[{}] 1", "(".repeat(100_000))] {
        let solution = read(entry);
        assert!(!solution.settings.contains_key("fluid/nu") && solution.notes[0].contains("nu has the unknown unit"));
    }
}

#[test]
fn a_field_may_name_its_units() {
    let body = "dimensions [kinematicPressure]; internalField uniform 2 [cm^2/s^2];
        boundaryField { \".*\" { type uniformFixedValue; uniformValue constant 7; } }";
    let solution = small_case().with("1/p", foam("volScalarField", body)).read("{}");
    let p = &solution.fields[0];
    assert_eq!((&*p.unit, &p.frames[0][..], &p.boundary[0].values[..]), ("m^2/s^2", &[2e-4; 2][..], &[7.0][..]));
    small_case().with("1/p", scalar("uniform 2 [psi]")).refuses("{}", &["1/p", "`[psi]`", "SI units"]);
}
