//! A command's result, for people and for programs.

use graytwin_abi::Description;
use graytwin_engine::{Diagnosis, Gradient, Verdict, WeighedAssumption, good_for};
use graytwin_study::study::{Fitted, Study};
use graytwin_study::{files, text};
use serde_json::{Value, json};

use crate::console;

pub struct Answer {
    pub summary: String,
    pub json: Value,
    /// Why the command fails, although it has this answer.
    pub complaint: Option<String>,
}

impl Answer {
    pub fn new(summary: String, json: Value) -> Self {
        Self { summary, json, complaint: None }
    }
}

/// An [`Answer`] in the making, for a command on a config.
pub struct Draft {
    rows: Vec<[String; 2]>,
    pub json: Value,
    files: Vec<String>,
    /// What follows the rows, after a blank line.
    pub table: Option<String>,
}

impl Draft {
    pub fn new(study: &Study) -> Self {
        let (manifest, library) = (&study.plugin.manifest, study.plugin.library.as_deref().map(files::text));
        let json = json!({
            "plugin": {"name": manifest.name, "version": manifest.version, "library": library},
            "trained": false,
        });
        let mut draft = Self { rows: Vec::new(), json, files: Vec::new(), table: None };
        draft.row("plugin", format!("{} {} ({})", study.plugin.title(), manifest.version, study.plugin.origin()));
        if study.config.source.is_implied() {
            draft.json["settings"] = study.config.settings.clone();
        }
        draft
    }

    pub fn row(&mut self, label: &str, text: impl Into<String>) {
        self.rows.push([label.into(), text.into()]);
    }

    pub fn scheme(&mut self, name: &str) {
        self.row("scheme", name);
        self.json["scheme"] = json!(name);
    }

    pub fn twin(&mut self, fitted: &Fitted) {
        let (trained, path) = (fitted.trained(), files::text(&fitted.stored.path));
        let (age, is_kept) = (if fitted.is_new { "trained now" } else { "stored" }, !path.is_empty());
        self.row("twin", if is_kept { format!("{path} ({age})") } else { age.into() });
        self.scheme(&trained.scheme.name);
        let figures = &trained.figures;
        let mismatch =
            figures.mismatch.map_or("the twin's own run diverges".into(), |rms| format!("mismatch {rms:.1e}"));
        let (truncation, precision) = (figures.truncation_error, figures.data_precision);
        self.row(
            "fit",
            format!("truncation error {truncation:.1e}, {mismatch}; the data's precision is {precision:.1e}"),
        );
        let laws: Vec<String> = trained.physical().iter().filter_map(text::law).collect();
        laws.iter().for_each(|law| self.row("learned", law));
        if !laws.is_empty() {
            self.json["learned"] = json!(laws);
        }
        trained.warnings.iter().for_each(|warning| self.row("warning", warning));
        self.json["twin"] = json!(is_kept.then_some(&path));
        self.json["trained"] = json!(fitted.is_new);
        self.json["figures"] = json!(figures);
        self.json["warnings"] = json!(trained.warnings);
        self.files.extend((fitted.is_new && is_kept).then_some(path));
    }

    pub fn objective(&mut self, description: &Description, value: f64) {
        let quantity = text::quantity(value, &description.objective_unit);
        self.row("objective", format!("{quantity} ({})", description.objective));
        self.json["objective"] = json!(value);
    }

    pub fn diagnosis(&mut self, diagnosis: Option<&Diagnosis>) {
        diagnosis.iter().for_each(|diagnosis| self.row("diagnosis", &diagnosis.sentence));
        self.json["diagnosis"] = json!(diagnosis);
    }

    pub fn verdict(&mut self, verdict: Verdict, error: Option<f64>, reasons: &[String], assumed: &[WeighedAssumption]) {
        let estimate = error.map_or("no error estimate".into(), |error| format!("estimated error {error:.0e}"));
        self.row("verdict", format!("{verdict} ({estimate})"));
        good_for(error).iter().chain(reasons).for_each(|sentence| self.row("", sentence));
        for one in assumed {
            self.row("assumes", format!("{} {}", one.what, text::size_of_assumption(one)));
            // A weighty one is among the reasons, with its cure.
            if !reasons.iter().any(|reason| reason.contains(&one.what)) {
                self.row("", format!("{} {}", one.effect, one.cure));
            }
        }
        self.json["estimated_error"] = json!(error);
        self.json["verdict"] = json!(verdict);
        self.json["good_for"] = json!(good_for(error));
        self.json["reasons"] = json!(reasons);
        self.json["assumptions"] = json!(assumed);
    }

    /// The verdict, and the estimate for each kind of control.
    pub fn judgement(&mut self, gradient: &Gradient) {
        self.verdict(gradient.verdict, gradient.estimated_error, &gradient.reasons, &gradient.assumptions);
        for kind in gradient.kinds.iter().filter(|_| gradient.kinds.len() > 1) {
            self.row("by kind", text::kind_of_control(kind));
        }
        self.json["kinds"] = json!(gradient.kinds);
        self.json["error_sources"] = json!(gradient.sources);
    }

    pub fn wrote(&mut self, paths: &[std::path::PathBuf]) {
        for path in paths {
            self.row("wrote", files::text(path));
            self.files.push(files::text(path));
        }
    }

    pub fn finish(mut self) -> Answer {
        self.json["files"] = json!(self.files);
        let table = self.table.map(|table| format!("\n\n{table}")).unwrap_or_default();
        Answer::new(console::columns(&self.rows) + &table, self.json)
    }
}
