//! File system events. They only bring the next poll forward, so one that is lost costs nothing but time.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::Sender;

use graytwin_study::Context;
use notify::{RecommendedWatcher, RecursiveMode, Watcher};

use super::messages::Event;

pub struct FileEvents {
    sender: Sender<Event>,
    context: Context,
    /// Made when the first folder is followed.
    watcher: Option<notify::Result<RecommendedWatcher>>,
    followed: BTreeSet<PathBuf>,
    /// Keeps a burst of events from filling the queue.
    is_queued: Arc<AtomicBool>,
}

impl FileEvents {
    pub fn new(sender: Sender<Event>, context: &Context) -> Self {
        Self { sender, context: context.clone(), watcher: None, followed: BTreeSet::new(), is_queued: Arc::default() }
    }

    pub fn rearm(&self) {
        self.is_queued.store(false, Ordering::SeqCst);
    }

    /// Follows just these folders, and not those below them. Returns whether any is new.
    pub fn follow(&mut self, folders: BTreeSet<PathBuf>) -> bool {
        if folders == self.followed {
            return false;
        }
        let watcher =
            self.watcher.get_or_insert_with(|| start(self.sender.clone(), self.is_queued.clone(), &self.context));
        let Ok(watcher) = watcher else { return false };
        // A folder may be gone by now, or the system out of watches. Polling covers both.
        for folder in self.followed.difference(&folders) {
            let _ = watcher.unwatch(folder);
        }
        for folder in folders.difference(&self.followed) {
            let _ = watcher.watch(folder, RecursiveMode::NonRecursive);
        }
        let any_is_new = !folders.is_subset(&self.followed);
        self.followed = folders;
        any_is_new
    }
}

fn start(sender: Sender<Event>, is_queued: Arc<AtomicBool>, context: &Context) -> notify::Result<RecommendedWatcher> {
    let handler = move |event: notify::Result<notify::Event>| {
        // Opening a file raises an event too, and each poll would cause the next.
        if !event.is_ok_and(|event| event.kind.is_access()) && !is_queued.swap(true, Ordering::SeqCst) {
            let _ = sender.send(Event::Hint);
        }
    };
    notify::recommended_watcher(handler)
        .inspect_err(|error| context.warn(format_args!("the system gives no file events ({error}); polling alone")))
}
