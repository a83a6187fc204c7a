//! The watcher's main loop.

use std::path::Path;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, Sender};
use std::time::{Duration, Instant};

use graytwin_study::Request;
use graytwin_study::failure::Result;

use super::child::Launcher;
use super::file_events::FileEvents;
use super::messages::Event;
use super::notice::Notice;
use super::watched_config::WatchedConfig;
use crate::host::Host;

/// How long a stop waits for killed children, which a dead file server can hold up.
pub const GRACE: Duration = Duration::from_secs(3);

pub struct Watcher {
    sender: Sender<Event>,
    events: Receiver<Event>,
}

impl Default for Watcher {
    fn default() -> Self {
        let (sender, events) = mpsc::channel();
        Self { sender, events }
    }
}

impl Watcher {
    /// A function that makes [`Self::run`] return. Any thread may call it.
    pub fn stopper(&self) -> impl Fn() + Send + use<> {
        let sender = self.sender.clone();
        move || drop(sender.send(Event::Stop))
    }

    /// Watches until it is stopped. `listener` hears each notice, with the path of its config.
    pub fn run(self, requests: Vec<Request>, host: &Host, listener: &dyn Fn(&Path, Notice<'_>)) -> Result<()> {
        let (Self { sender, events }, trainings) = (self, Arc::default());
        let mut watched: Vec<WatchedConfig> = Vec::new();
        for (index, request) in requests.into_iter().enumerate() {
            let launcher =
                Launcher { host: host.clone(), index, sender: sender.clone(), trainings: Arc::clone(&trainings) };
            let config = WatchedConfig::new(request, launcher, listener)?;
            watched.iter().try_for_each(|other| config.check_apart_from(other))?;
            watched.push(config);
        }
        watched.iter().for_each(WatchedConfig::announce);
        let mut file_events = FileEvents::new(sender, &host.context);
        loop {
            watched.iter_mut().for_each(WatchedConfig::advance);
            if file_events.follow(watched.iter().flat_map(WatchedConfig::busy_folders).collect()) {
                // What was written before a folder was followed raised no event.
                watched.iter_mut().for_each(WatchedConfig::hint);
            }
            let wake = watched.iter().map(WatchedConfig::wake_time).min().unwrap_or_else(Instant::now);
            match events.recv_timeout(wake.saturating_duration_since(Instant::now())).unwrap_or(Event::Tick) {
                Event::Hint => {
                    file_events.rearm();
                    watched.iter_mut().for_each(WatchedConfig::hint);
                }
                Event::Tick => {}
                Event::Ended(index, outcome) => watched[index].child_ended(outcome),
                Event::Stop => break,
            }
        }

        watched.iter_mut().for_each(WatchedConfig::cancel);
        let deadline = Instant::now() + GRACE;
        while watched.iter().any(WatchedConfig::has_child)
            && let Ok(event) = events.recv_timeout(deadline.saturating_duration_since(Instant::now()))
        {
            if let Event::Ended(index, outcome) = event {
                watched[index].child_ended(outcome);
            }
        }
        watched.iter().for_each(WatchedConfig::take_leave);
        Ok(())
    }
}
