//! A scratch folder in which to run the command, and ways to read its answers.

use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use serde_json::Value;
use tempfile::TempDir;

pub const COMMAND: &str = env!("CARGO_BIN_EXE_graytwin");

/// A path from the repository's root, whose `configs` and `tests` are linked into the command's crate.
pub fn repository(path: &str) -> String {
    format!("{}/{path}", env!("CARGO_MANIFEST_DIR"))
}

/// The working directory of the commands that it runs.
pub struct Scratch(TempDir);

impl Scratch {
    pub fn new() -> Self {
        // Under the target folder, so that the command and libraries can be hard-linked into it.
        let scratch = Self(tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap());
        // In a folder of its own, the command does not meet whichever libraries an earlier build left beside it.
        scratch.link(Path::new(COMMAND), "bin/graytwin");
        scratch
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().canonicalize().unwrap().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// The names in a folder, sorted.
    pub fn list(&self, folder: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(folder)).unwrap();
        let mut names: Vec<_> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// Puts a plugin's shared library, such as `scalar_law`, into a folder, and returns its path.
    pub fn install(&self, plugin: &str, folder: &str) -> PathBuf {
        let name = format!("{DLL_PREFIX}graytwin_{plugin}_library{DLL_SUFFIX}");
        self.link(&std::env::current_exe().unwrap().with_file_name(&name), &format!("{folder}/{name}"))
    }

    fn link(&self, original: &Path, name: &str) -> PathBuf {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::hard_link(original, &path).unwrap_or_else(|error| panic!("{}: {error}", original.display()));
        path
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(self.path("bin/graytwin"));
        command.args(arguments).current_dir(self.0.path()).env_remove("GRAYTWIN_PLUGIN_PATH");
        command
    }

    pub fn run(&self, arguments: &[&str]) -> Outcome {
        self.command(arguments).output().unwrap().into()
    }

    /// The answer of a command that must succeed.
    #[track_caller]
    pub fn json(&self, arguments: &[&str]) -> Value {
        self.run(&[arguments, &["--json"]].concat()).json()
    }
}

#[derive(Debug)]
pub struct Outcome {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl From<Output> for Outcome {
    fn from(output: Output) -> Self {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self { status: output.status.code(), stdout: text(output.stdout), stderr: text(output.stderr) }
    }
}

impl Outcome {
    #[track_caller]
    pub fn json(&self) -> Value {
        assert_eq!(self.status, Some(0), "{}", self.stderr);
        serde_json::from_str(&self.stdout).unwrap()
    }

    #[track_caller]
    pub fn prints(&self, phrases: &[&str]) {
        assert_eq!(self.status, Some(0), "{}", self.stderr);
        for phrase in phrases {
            assert!(self.stdout.contains(phrase), "no `{phrase}` in:\n{}", self.stdout);
        }
    }

    #[track_caller]
    pub fn fails(&self, status: i32, phrases: &[&str]) {
        assert_eq!((self.status, self.stdout.as_str()), (Some(status), ""), "{}", self.stderr);
        for phrase in phrases {
            assert!(self.stderr.contains(phrase), "no `{phrase}` in:\n{}", self.stderr);
        }
    }
}

/// One key of every control in an answer or a truth.json.
pub fn column(answer: &Value, key: &str) -> Vec<f64> {
    answer["controls"].as_array().unwrap().iter().map(|control| control[key].as_f64().unwrap()).collect()
}

/// |got - wanted| / |wanted|
pub fn relative_error(got: &[f64], wanted: &[f64]) -> f64 {
    assert_eq!(got.len(), wanted.len());
    let squares: f64 = got.iter().zip(wanted).map(|(a, b)| (a - b).powi(2)).sum();
    (squares / wanted.iter().map(|b| b * b).sum::<f64>()).sqrt()
}

/// The answer's gradient and the true one of a case such as `scalar/wide`, over the controls that the case lists.
pub fn with_truth(answer: &Value, case: &str) -> (Vec<f64>, Vec<f64>) {
    let truth = fs::read(repository(&format!("tests/cases/{case}/truth.json"))).unwrap();
    let truth: Value = serde_json::from_slice(&truth).unwrap();
    let names = |of: &Value| -> Vec<String> {
        of["controls"].as_array().unwrap().iter().map(|control| control["name"].as_str().unwrap().into()).collect()
    };
    let got: std::collections::HashMap<_, _> = names(answer).into_iter().zip(column(answer, "gradient")).collect();
    (names(&truth).iter().map(|name| got[name]).collect(), column(&truth, "gradient"))
}

#[track_caller]
pub fn assert_within((got, truth): (Vec<f64>, Vec<f64>), limit: f64) {
    assert!(relative_error(&got, &truth) <= limit, "{:e}", relative_error(&got, &truth));
}

#[track_caller]
pub fn assert_each_within((got, truth): (Vec<f64>, Vec<f64>), limit: f64) {
    assert!(got.iter().zip(&truth).all(|(got, truth)| (got / truth - 1.0).abs() <= limit), "{got:?} {truth:?}");
}
