//! The names by which configs, messages and the JSON know fields and settings.

use graytwin_sdk::abi::FieldRole::{self, *};

/// The fields that the twin may read, as `data.names` calls them.
pub const FIELDS: [(FieldRole, &str); 13] = [
    (Velocity, "U"),
    (Pressure, "p"),
    (Temperature, "T"),
    (Density, "rho"),
    (Enthalpy, "h"),
    (TotalEnergy, "E"),
    (MassFlux, "phi"),
    (EddyViscosity, "nut"),
    (EddyDiffusivity, "alphat"),
    (TurbulentEnergy, "k"),
    (Dissipation, "epsilon"),
    (SpecificDissipation, "omega"),
    (ModifiedViscosity, "nuTilda"),
];

/// The pressure of a run with buoyancy, less its hydrostatic part.
pub const BUOYANT_PRESSURE: &str = "p_rgh";

/// What a scheme's name calls the sum of the kinetic energy and p/ρ.
pub const KINETIC_WITH_FLOW_WORK: &str = "Ekp";

/// The keys of the settings that `inspect` shows of a twin's own run.
pub const RELAXATION: &str = "relaxation/U";
pub const VISCOSITY: &str = "fluid/nu";
pub const RESIDUAL: &str = "residual";

pub fn of(field: FieldRole) -> &'static str {
    match field {
        InternalEnergy => "e",
        KineticEnergy => "K",
        PassiveScalar => "the scalar",
        _ => FIELDS.iter().find(|(role, _)| *role == field).map_or("", |(_, name)| name),
    }
}
