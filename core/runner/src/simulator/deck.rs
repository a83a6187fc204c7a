//! Runs that are made from the user's reservoir deck, with no template, and by default with OPM Flow.

use std::path::PathBuf;

use graytwin_abi::Control;
use graytwin_adapters::write_deck;
use graytwin_study::config::Config;
use graytwin_study::failure::Result;

use super::flow;
use super::inputs::Inputs;
use super::order::Order;
use super::template::filled;

pub struct Deck {
    /// As written: a realization fills it in.
    pub path: PathBuf,
    /// With the deck's own values.
    pub controls: Vec<Control>,
    /// The ends of the ministeps that the simulator is to take, in days.
    ministep_ends: Vec<f64>,
}

impl Deck {
    /// `None` if the config runs the simulator in its own way, or no deck is at hand.
    pub fn of(config: &Config) -> Option<Self> {
        let (table, main) = (&config.simulator, config.runs.first().map(|run| &run.path));
        let is_bare = table.command.is_empty() && table.templates.is_empty();
        let found = || {
            let named = main.filter(|path| graytwin_adapters::is_deck(path)).or(config.read_options.deck.as_ref());
            named.cloned().or_else(|| graytwin_adapters::find_deck(main?))
        };
        let path = table.deck.clone().map(|deck| config.source.resolve(deck)).or_else(|| is_bare.then(found)?)?;
        Some(Self { path, controls: Vec::new(), ministep_ends: Vec::new() })
    }

    /// Whether its runs will differ from the plain copy's: they then take these ministeps, with tight tolerances.
    pub fn prepare_differences(&mut self, ministep_ends: &[f64]) -> bool {
        self.ministep_ends = ministep_ends.to_vec();
        !ministep_ends.is_empty()
    }

    pub fn add_to(&self, inputs: &mut Inputs, config: &Config, order: &Order) -> Result<()> {
        // Flags leave the report steps as they are, and at each of those Flow judges its groups' limits anew.
        let (by_flags, by_deck) = match flow::takes_steps_by_flags(&inputs.command) {
            true => (&self.ministep_ends[..], &[][..]),
            false => (&[][..], &self.ministep_ends[..]),
        };
        let written = write_deck(&filled(&self.path, order)?, &self.controls, &order.values, by_deck);
        let copy = written.map_err(|error| config.explain(error))?;
        if inputs.command.is_empty() {
            flow::set_command(inputs, &copy.main, &config.simulator.output);
        }
        if !self.ministep_ends.is_empty() {
            flow::add_flags_for_differences(inputs, by_flags);
        }
        copy.encoded().for_each(|(name, bytes)| inputs.add_text(name.into(), bytes));
        inputs.unset = copy.unset;
        copy.copies.into_iter().try_for_each(|(name, from)| inputs.add_copy(name.into(), from))
    }
}
