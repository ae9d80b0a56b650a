//! A live run whose clock the test sets.

use std::fs;
use std::process::Stdio;

use isohyet_core::{Duration, Time};
use serde_json::Value;

use crate::harness::{Folder, Watcher, eventually};

pub struct Feed {
    pub folder: Folder,
    pub now: Time,
    watcher: Option<Watcher>,
}

impl Feed {
    pub fn new(folder: Folder, now: Time) -> Feed {
        Feed { folder, now, watcher: None }
    }

    /// Starts a watcher on `run.toml`, after killing the one before if it still runs.
    pub fn start(&mut self, arguments: &str) {
        self.watcher = None;
        self.folder.write("clock", self.now.to_string());
        let arguments = format!("watch run.toml --poll 1s --clock clock {arguments}");
        let log = fs::File::options().append(true).create(true).open(self.folder.path("log")).unwrap();
        let mut command = self.folder.command(arguments.split_whitespace());
        self.watcher = Some(Watcher(command.stdout(Stdio::null()).stderr(log).spawn().unwrap()));
    }

    pub fn stop(&mut self) {
        self.watcher.take().unwrap().stop();
    }

    /// Writes a file as a transfer that keeps times does, so that it counts as whole at once.
    pub fn deliver(&self, name: &str, content: impl AsRef<[u8]>) {
        self.folder.write(name, content);
        let earlier = std::time::SystemTime::now() - std::time::Duration::from_secs(5);
        fs::File::open(self.folder.path(name)).unwrap().set_modified(earlier).unwrap();
    }

    /// Sets the clock, and waits until the watcher has looked at the folders and done its work.
    pub fn advance_to(&mut self, time: Time) {
        // The first answer may be to a look that began earlier.
        for now in [time.max(self.now + Duration(1)), time.max(self.now + Duration(1)) + Duration(1)] {
            self.now = now;
            self.folder.write("clock", now.to_string());
            self.folder.write("gauges/.wake", "");
            eventually("the watcher", || {
                let has_ended = self.watcher.as_mut().unwrap().0.try_wait().unwrap().is_some();
                assert!(!has_ended, "{}", self.log());
                let status = self.status();
                status["state"] == "waiting" && status["updated"] == now.to_string()
            });
        }
    }

    /// Lets the watcher work until its status passes `test`.
    pub fn until(&mut self, what: &str, test: impl Fn(&Value) -> bool) {
        eventually(what, || {
            self.advance_to(self.now);
            test(&self.status())
        });
    }

    pub fn status(&self) -> Value {
        let text = fs::read(self.folder.path("output/status.json"));
        text.map_or(Value::Null, |text| serde_json::from_slice(&text).unwrap())
    }

    pub fn log(&self) -> String {
        fs::read_to_string(self.folder.path("log")).unwrap()
    }

    /// The resident memory of the watcher in kB.
    pub fn memory(&self) -> u64 {
        let status =
            fs::read_to_string(format!("/proc/{}/status", self.watcher.as_ref().unwrap().0.id())).unwrap();
        status.split("VmRSS:").nth(1).unwrap().split_whitespace().next().unwrap().parse().unwrap()
    }
}
