//! Runs that are made from the user's reservoir deck, with no template, and by default with OPM Flow.

use std::path::PathBuf;

use graytwin_abi::Control;
use graytwin_adapters::DeckCopy;
use graytwin_study::config::Config;
use graytwin_study::failure::Result;

use super::inputs::Inputs;
use super::order::Order;
use super::template::filled;

/// They let Flow run as one process, also in a container. The config's own go before them.
const FLOW_ENVIRONMENT: [(&str, &str); 3] =
    [("OMPI_MCA_ess_singleton_isolated", "1"), ("OMPI_MCA_pml", "ob1"), ("OMPI_MCA_btl", "self")];
const MINISTEPS_FILE: &str = "ministeps.txt";
/// Differences need tight tolerances, all digits, and the same ministeps on both sides.
const REPLAY: &str = "--tolerance-cnv=1e-5 --tolerance-cnv-relaxed=1e-5 --tolerance-mb=1e-9 --tolerance-wells=1e-7 \
    --relaxed-well-flow-tol=1e-7 --relaxed-max-pv-fraction=0 --newton-max-iterations=100 --max-single-precision-days=0 \
    --ecl-enable-drift-compensation=false --time-step-control=hardcoded --solver-max-growth=1e9 \
    --ecl-output-double-precision=true";

pub struct Deck {
    /// As written: a realization fills it in.
    pub path: PathBuf,
    /// With the deck's own values.
    pub controls: Vec<Control>,
    /// The ends of the ministeps that Flow is to take, in days.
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

    /// Whether its runs will differ from the user's in their tolerances.
    pub fn prepare_differences(&mut self, config: &Config, ministep_ends: &[f64]) -> bool {
        if config.simulator.command.is_empty() {
            self.ministep_ends = ministep_ends.to_vec();
        }
        !self.ministep_ends.is_empty()
    }

    pub fn add_to(&self, inputs: &mut Inputs, config: &Config, order: &Order) -> Result<()> {
        let copy = self.copy(config, order)?;
        if inputs.command.is_empty() {
            inputs.command = self.flow_command(config, &copy.main);
            for (name, value) in FLOW_ENVIRONMENT {
                inputs.environment.entry(name.into()).or_insert(value.into());
            }
        }
        let ministeps = self.ministeps_text().map(|text| (MINISTEPS_FILE.into(), text));
        copy.texts.into_iter().chain(ministeps).for_each(|(name, text)| inputs.add_text(name.into(), text.into()));
        inputs.unset = copy.unset;
        copy.copies.into_iter().try_for_each(|(name, from)| inputs.add_copy(name.into(), from))
    }

    fn copy(&self, config: &Config, order: &Order) -> Result<DeckCopy> {
        let written = graytwin_adapters::write_deck(&filled(&self.path, order)?, &self.controls, &order.values);
        written.map_err(|error| config.explain(error))
    }

    /// The command for a deck with that main file.
    fn flow_command(&self, config: &Config, main: &str) -> Vec<String> {
        let mut command =
            vec!["flow".into(), format!("./{main}"), format!("--output-dir={}", config.simulator.output.display())];
        command.push("--threads-per-process=1".into());
        if let Some(first) = self.ministep_ends.first() {
            command.extend(REPLAY.split(' ').map(String::from));
            command.push(format!("--time-step-control-file-name={MINISTEPS_FILE}"));
            command.push(format!("--initial-time-step-in-days={first}"));
        }
        command
    }

    /// Flow looks one step past the end.
    fn ministeps_text(&self) -> Option<String> {
        let beyond = 2.0 * self.ministep_ends.last()?;
        Some(self.ministep_ends.iter().chain([&beyond]).map(|time| format!("{time}\n")).collect())
    }
}
