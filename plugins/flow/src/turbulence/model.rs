//! Which turbulence model a run has.

use graytwin_sdk::Solution;
use graytwin_sdk::abi::FieldRole::{self, *};
use graytwin_sdk::abi::TurbulenceModel;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Model {
    Laminar,
    /// The eddy viscosity stays that of the run.
    Frozen,
    KEpsilon,
    KOmegaSst,
    SpalartAllmaras,
    RealizableKEpsilon,
    RngKEpsilon,
    KOmega,
}

impl Model {
    /// `None` for one that the twin lacks.
    pub fn named(model: TurbulenceModel) -> Option<Self> {
        match model {
            TurbulenceModel::Laminar => Some(Self::Laminar),
            TurbulenceModel::KEpsilon => Some(Self::KEpsilon),
            TurbulenceModel::KOmegaSst => Some(Self::KOmegaSst),
            TurbulenceModel::SpalartAllmaras => Some(Self::SpalartAllmaras),
            TurbulenceModel::RealizableKEpsilon => Some(Self::RealizableKEpsilon),
            TurbulenceModel::RngKEpsilon => Some(Self::RngKEpsilon),
            TurbulenceModel::KOmega => Some(Self::KOmega),
            _ => None,
        }
    }

    /// The model that the run names, or else the one whose fields are there.
    pub fn of(solution: &Solution) -> Self {
        let has = |role: &FieldRole| solution.fields.iter().any(|field| field.role == Some(*role));
        let has_fields = |model: &Self| *model == Self::Laminar || model.fields().iter().all(has);
        let by_fields = [Self::KOmegaSst, Self::KEpsilon, Self::SpalartAllmaras].into_iter().find(has_fields);
        let is_turbulent = [EddyViscosity, TurbulentEnergy, Dissipation, SpecificDissipation].iter().any(has);
        match solution.hints.as_ref().and_then(|hints| hints.turbulence.as_ref()) {
            Some(hint) => Self::named(hint.model).filter(has_fields).or(by_fields).unwrap_or(Self::Frozen),
            None => by_fields.unwrap_or(if is_turbulent { Self::Frozen } else { Self::Laminar }),
        }
    }

    /// As the JSON has it in a scheme's name.
    pub fn name(self) -> &'static str {
        match self {
            Self::Laminar => "laminar",
            Self::Frozen => "frozen",
            Self::KEpsilon => "kEpsilon",
            Self::KOmegaSst => "kOmegaSST",
            Self::SpalartAllmaras => "SpalartAllmaras",
            Self::RealizableKEpsilon => "realizableKE",
            Self::RngKEpsilon => "RNGkEpsilon",
            Self::KOmega => "kOmega",
        }
    }

    /// The models that have its fields, with the usual one first.
    pub fn family(self) -> &'static [Self] {
        match self {
            Self::Laminar => &[Self::Laminar],
            Self::Frozen => &[Self::Frozen],
            Self::KEpsilon | Self::RealizableKEpsilon | Self::RngKEpsilon => {
                &[Self::KEpsilon, Self::RealizableKEpsilon, Self::RngKEpsilon]
            }
            Self::KOmegaSst | Self::KOmega => &[Self::KOmegaSst, Self::KOmega],
            Self::SpalartAllmaras => &[Self::SpalartAllmaras],
        }
    }

    /// Whether its equations have the distance to the wall, beside its wall functions.
    pub fn needs_distance(self) -> bool {
        matches!(self, Self::KOmegaSst | Self::SpalartAllmaras)
    }

    /// The fields that it transports.
    pub fn fields(self) -> &'static [FieldRole] {
        match self {
            Self::Laminar | Self::Frozen => &[],
            Self::KEpsilon | Self::RealizableKEpsilon | Self::RngKEpsilon => &[TurbulentEnergy, Dissipation],
            Self::KOmegaSst | Self::KOmega => &[TurbulentEnergy, SpecificDissipation],
            Self::SpalartAllmaras => &[ModifiedViscosity],
        }
    }
}
