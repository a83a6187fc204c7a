//! Progress on standard error: a bar on a terminal, and elsewhere a plain line whenever all has been quiet for a while.

use std::io::{self, IsTerminal};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use graytwin_study::{Activity, Observer, Progress};
use indicatif::{ProgressBar, ProgressStyle};

use crate::console;

/// Work that ends sooner gets no bar.
const TICK: Duration = Duration::from_millis(200);
/// The silence after which a plain line comes. It grows with the time spent, so that a day's run fills no log.
const QUIET: Duration = Duration::from_secs(5);
const BAR_STEPS: u64 = 1000;

pub struct Terminal {
    draws_bars: bool,
    state: Mutex<State>,
}

struct State {
    progress: Option<Progress>,
    bar: Option<ProgressBar>,
    last_line: Instant,
}

impl Terminal {
    pub fn new(may_draw_bars: bool) -> Arc<Self> {
        let is_dumb = std::env::var_os("TERM").is_none_or(|name| name == "dumb");
        let draws_bars = may_draw_bars && io::stderr().is_terminal() && !is_dumb;
        let state = Mutex::new(State { progress: None, bar: None, last_line: Instant::now() });
        let terminal = Arc::new(Self { draws_bars, state });
        let watched = Arc::downgrade(&terminal);
        // With no thread to spare, the work goes on unseen.
        let _ = thread::Builder::new().spawn(move || {
            while watched.upgrade().map(|terminal| terminal.tick()).is_some() {
                thread::sleep(TICK);
            }
        });
        terminal
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn tick(&self) {
        let mut state = self.state();
        let Some(progress) = state.progress.clone().filter(|progress| progress.elapsed() >= TICK) else { return };
        if self.draws_bars {
            let (elapsed, left) = (progress.elapsed(), progress.time_left());
            let bar = state.bar.get_or_insert_with(|| new_bar(&progress));
            bar.set_style(style(left.is_some()));
            let share = left.map_or(0.0, |left| elapsed.div_duration_f64(elapsed + left));
            bar.set_position((share * BAR_STEPS as f64) as u64);
            bar.set_message([vec![duration(elapsed)], standing(&progress, left)].concat().join(", "));
        } else if let Some(line) = heartbeat(&progress, state.last_line.elapsed()) {
            state.log(&line);
        }
    }
}

/// The line that is due after `silence`, if any.
pub fn heartbeat(progress: &Progress, silence: Duration) -> Option<String> {
    let is_due = silence >= QUIET.max(progress.elapsed() / 10) && progress.elapsed() >= TICK;
    is_due.then(|| {
        let words = standing(progress, progress.time_left()).join(", ");
        timed(progress, &format!("{}: {}", progress.activity(), if words.is_empty() { "under way" } else { &words }))
    })
}

/// The text, after the seconds since the work began.
pub fn timed(progress: &Progress, text: &str) -> String {
    format!("{:7.1} s  {text}", progress.elapsed().as_secs_f64())
}

fn new_bar(progress: &Progress) -> ProgressBar {
    ProgressBar::new(BAR_STEPS).with_style(style(false)).with_prefix(progress.activity().to_string())
}

/// With no time to go by, a bar could only stand still.
fn style(has_bar: bool) -> ProgressStyle {
    let template = if has_bar { "{prefix} [{bar:30}] {wide_msg}" } else { "{prefix} {wide_msg}" };
    ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar()).progress_chars("=> ")
}

/// The time left and the status, as far as they are known.
fn standing(progress: &Progress, left: Option<Duration>) -> Vec<String> {
    let about = if progress.activity() == Activity::Training { "at most" } else { "about" };
    left.map(|left| format!("{about} {} left", duration(left))).into_iter().chain(progress.status()).collect()
}

fn duration(time: Duration) -> String {
    match time.as_secs_f64() {
        seconds @ ..120.0 => format!("{:.0} s", seconds.ceil()),
        seconds @ ..7200.0 => format!("{:.0} min", seconds / 60.0),
        seconds => format!("{:.1} h", seconds / 3600.0),
    }
}

impl State {
    fn log(&mut self, line: &str) {
        self.last_line = Instant::now();
        match &self.bar {
            Some(bar) => bar.suspend(|| console::log(line)),
            None => console::log(line),
        }
    }
}

impl Observer for Terminal {
    fn remark(&self, text: &str) {
        self.state().log(text);
    }

    fn warning(&self, text: &str) {
        self.state().log(&format!("warning: {text}"));
    }

    fn begin(&self, progress: &Progress) {
        self.state().progress = Some(progress.clone());
    }

    fn stage(&self, progress: &Progress, text: &str) {
        self.state().log(&timed(progress, text));
    }

    fn end(&self, _: &Progress) {
        let mut state = self.state();
        state.progress = None;
        state.bar.take().iter().for_each(ProgressBar::finish_and_clear);
    }
}
