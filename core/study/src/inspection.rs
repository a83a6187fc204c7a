//! What a run holds, and all that stands between it and a gradient. Nothing is trained.

use std::sync::Arc;

use graytwin_abi::{Assumption, Solution};

use crate::config::Config;
use crate::context::Context;
use crate::failure::{Failure, FailureKind, Result};
use crate::implied_config::{self, BareRun};
use crate::request::Request;
use crate::{opening, plugins, reading};

pub struct Inspection {
    pub solution: Arc<Solution>,
    /// The config's plugin, or the one that takes the run.
    pub plugin: Option<String>,
    /// Everything for which a gradient would be refused: the adapter's causes, then the plugin's.
    pub obstacles: Vec<String>,
    /// The adapter's, then the plugin's.
    pub assumptions: Vec<Assumption>,
}

impl Inspection {
    pub fn of(request: &Request, context: &Context) -> Result<Self> {
        let is_config = request.path.extension().is_some_and(|end| end.eq_ignore_ascii_case("toml"));
        if is_config || request.path.is_file() && !implied_config::names_a_run(request) {
            let mut config = Config::read(request, context)?;
            config.read_options.is_forgiving = true;
            return Ok(Self::new(reading::read(&config, &config.runs[0])?.0).with_plugin(&config));
        }
        let bare = BareRun::read(request, context, true).map_err(|failure| match failure.kind() {
            // The files are at fault, since they do not say enough.
            FailureKind::Usage if request.set.is_empty() => Failure::data(failure),
            _ => failure,
        })?;
        let mut inspection = Self::new(bare.solution.clone());
        match bare.implied_config()? {
            Some(config) => inspection = inspection.with_plugin(&config),
            None if inspection.obstacles.is_empty() => inspection.obstacles.push(bare.why_no_plugin_takes_it()?),
            None => {}
        }
        Ok(inspection)
    }

    fn new(solution: Arc<Solution>) -> Self {
        let (obstacles, assumptions) = (solution.obstacles.clone(), solution.assumptions.clone());
        Self { solution, plugin: None, obstacles, assumptions }
    }

    fn with_plugin(mut self, config: &Config) -> Self {
        self.plugin = Some(config.plugin.clone());
        let opened = plugins::find(config).and_then(|plugin| {
            self.plugin = Some(plugin.manifest.name.clone());
            config.check_settings(&plugin.manifest)?;
            opening::open_twin(config, &plugin, &config.runs[0], &self.solution)
        });
        match opened {
            Ok((twin, _)) => self.assumptions.extend(twin.description().assumptions.iter().cloned()),
            Err(failure) if failure.kind() == FailureKind::Data => {
                let (text, place) = (failure.to_string(), format!("{}: ", config.runs[0].path.display()));
                let causes = text.strip_prefix(&place).unwrap_or(&text).lines().map(str::trim);
                self.obstacles.extend(causes.filter(|cause| !cause.is_empty()).map(String::from));
            }
            // A plugin need not cope with a run that the adapter has refused.
            Err(failure) if failure.is_usage() || self.obstacles.is_empty() => self.obstacles.push(failure.to_string()),
            Err(_) => {}
        }
        self
    }
}
