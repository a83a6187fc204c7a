//! The discrete choices among which scheme selection decides.

use graytwin_sdk::abi::reservoir::HysteresisModel::{self, *};
use graytwin_sdk::abi::reservoir::OilModel;
use graytwin_sdk::{Parameter, Scheme};
use serde::{Deserialize, Serialize};

use crate::settings::Marching;

pub const HYSTERESIS_MODELS: [HysteresisModel; 4] = [Carlson, CarlsonWetImbibition, Killough, KilloughWetImbibition];

pub fn is_killough(model: HysteresisModel) -> bool {
    matches!(model, Killough | KilloughWetImbibition)
}

/// Whether the wetting phase takes its imbibition curve.
pub fn wets_by_imbibition(model: HysteresisModel) -> bool {
    matches!(model, CarlsonWetImbibition | KilloughWetImbibition)
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Method {
    pub marching: Marching,
    pub oil: OilModel,
    pub hysteresis: Option<HysteresisModel>,
    /// Whether adsorbed polymer stays.
    pub is_irreversible: bool,
    /// Whether the polymer's closures are corrections to the deck's laws, shear thinning among them.
    pub has_deck_laws: bool,
}

/// A method as stored twins hold it: its marching alone, where the rest is the default.
#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Stored {
    Marching(Marching),
    Whole(Method),
}

impl Stored {
    pub fn method(&self) -> Method {
        match *self {
            Self::Marching(marching) => Method { marching, ..Method::default() },
            Self::Whole(method) => method,
        }
    }
}

impl Method {
    /// Whether the scheme's one parameter is the resistance to water per unit of adsorption, over its scale.
    pub fn has_resistance(&self) -> bool {
        self.is_irreversible && !self.has_deck_laws
    }

    pub fn scheme(self) -> Scheme {
        let parts = [
            Some(if self.marching == Marching::Impes { "IMPES" } else { "fully implicit" }),
            (self.oil == OilModel::Stone1).then_some("Stone I"),
            (self.oil == OilModel::Stone2).then_some("Stone II"),
            self.hysteresis.map(|model| if is_killough(model) { "Killough" } else { "Carlson" }),
            self.hysteresis.filter(|&model| wets_by_imbibition(model)).map(|_| "wetting on imbibition"),
            self.is_irreversible.then_some("irreversible adsorption"),
            self.has_deck_laws.then_some("the deck's polymer laws"),
        ];
        let short = Stored::Marching(self.marching);
        let stored = if short.method() == self { short } else { Stored::Whole(self) };
        let mut scheme = Scheme::new(parts.into_iter().flatten().collect::<Vec<_>>().join(", "), stored);
        scheme.parameters.extend(self.has_resistance().then(|| Parameter::new("residual resistance", 0.3, 0.0, 30.0)));
        scheme
    }
}

/// What may be chosen on one run, the likeliest of each first.
#[derive(Clone)]
pub struct Choices {
    pub marchings: Vec<Marching>,
    pub oil: Vec<OilModel>,
    pub hysteresis: Vec<Option<HysteresisModel>>,
    pub irreversible: Vec<bool>,
    pub has_deck_laws: bool,
}

impl Choices {
    pub fn likeliest(&self) -> Method {
        Method {
            marching: self.marchings[0],
            oil: self.oil[0],
            hysteresis: self.hysteresis[0],
            is_irreversible: self.irreversible[0],
            has_deck_laws: self.has_deck_laws,
        }
    }

    pub fn differ_only_in_adsorption(&self) -> bool {
        self.irreversible.len() > 1 && self.around(None).len() == self.irreversible.len()
    }

    /// The likeliest, and those that differ from `best` in one choice.
    pub fn around(&self, best: Option<Method>) -> Vec<Method> {
        let best = Method { has_deck_laws: self.has_deck_laws, ..best.unwrap_or(self.likeliest()) };
        let best = if self.marchings.contains(&best.marching) { best } else { self.likeliest() };
        let mut methods = vec![self.likeliest()];
        let others = (self.marchings.iter().map(|&marching| Method { marching, ..best }))
            .chain(self.oil.iter().map(|&oil| Method { oil, ..best }))
            .chain(self.hysteresis.iter().map(|&hysteresis| Method { hysteresis, ..best }))
            .chain(self.irreversible.iter().map(|&is_irreversible| Method { is_irreversible, ..best }));
        for other in others {
            if !methods.contains(&other) {
                methods.push(other);
            }
        }
        methods
    }
}
