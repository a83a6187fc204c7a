//! The simulators whose input graytwin writes from the user's own, with no template.

use graytwin_abi::Description;
use graytwin_study::config::Config;
use graytwin_study::failure::Result;

use super::case::Case;
use super::deck::Deck;
use super::inputs::Inputs;
use super::order::Order;

pub enum Writer {
    Deck(Deck),
    Case(Case),
}

impl Writer {
    /// `None` if the config runs the simulator in its own way, or neither a deck nor a case is at hand.
    pub fn of(config: &Config) -> Option<Self> {
        let case = Case::of(config).filter(|_| config.simulator.deck.is_none());
        case.map(Self::Case).or_else(|| Deck::of(config).map(Self::Deck))
    }

    pub fn learn(&mut self, description: &Description) {
        match self {
            Self::Deck(deck) => deck.controls.clone_from(&description.controls),
            Self::Case(case) => {
                (case.controls, case.motions) = (description.controls.clone(), description.motions.clone())
            }
        }
    }

    /// Whether its runs will differ from the user's in their tolerances.
    pub fn prepare_differences(&mut self, ministep_ends: &[f64]) -> bool {
        match self {
            Self::Deck(deck) => deck.prepare_differences(ministep_ends),
            Self::Case(case) => {
                case.is_for_differences = true;
                true
            }
        }
    }

    /// Adds the user's deck or case, with the order's controls.
    pub fn add_to(&self, inputs: &mut Inputs, config: &Config, order: &Order) -> Result<()> {
        match self {
            Self::Deck(deck) => deck.add_to(inputs, config, order),
            Self::Case(case) => case.add_to(inputs, config, order),
        }
    }
}
