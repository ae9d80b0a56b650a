//! Driving the program and reading what it wrote.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Command;

use isohyet_core::{RainMap, Span};
use isohyet_io::product::MapFile;
use isohyet_io::records::{self, RunRecord};
use isohyet_operations::simulate::Country;
use tempfile::TempDir;

/// A simulated country that is small enough to run in a second. Its first day brings 18 mm.
pub const SMALL: Country = Country { days: 1, links: 40, gauges: 12, size: 40, seed: 5 };

/// How the program ended.
#[derive(Debug)]
pub struct Outcome {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Outcome {
    pub fn of(command: &mut Command) -> Outcome {
        let output = command.output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Outcome { status: output.status.code(), stdout: text(output.stdout), stderr: text(output.stderr) }
    }

    #[track_caller]
    pub fn exits(self, status: i32) -> Outcome {
        assert_eq!(self.status, Some(status), "{}{}", self.stdout, self.stderr);
        self
    }

    #[track_caller]
    pub fn says(self, words: &str) -> Outcome {
        assert!(self.stdout.contains(words) || self.stderr.contains(words), "no `{words}` in {self:#?}");
        self
    }
}

/// A temporary working directory.
pub struct Folder(TempDir);

impl Folder {
    pub fn new() -> Folder {
        Folder(tempfile::tempdir().unwrap())
    }

    /// A folder with `run.toml`, `links/`, `gauges/` and `radar/` of a simulated country.
    pub fn simulated(country: Country) -> Folder {
        let folder = Folder::new();
        folder.simulate(".", country);
        folder
    }

    /// A copy of the input and the outputs that are stored from release 0.1.0.
    pub fn released() -> Folder {
        let folder = Folder::new();
        let stored = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/released/0.1.0/stored/.");
        Outcome::of(Command::new("cp").args(["-R", stored]).arg(folder.0.path())).exits(0);
        folder
    }

    /// Simulates in another process: here, a child of another test could inherit HDF5's lock on a new file.
    pub fn simulate(&self, dir: &str, Country { days, links, gauges, size, seed }: Country) {
        let options = format!("--days {days} --links {links} --gauges {gauges} --size {size} --seed {seed}");
        Outcome::of(self.command(["simulate", dir]).args(options.split(' '))).exits(0);
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        isohyet_io::atomic::write(&self.path(name), content).unwrap();
    }

    /// The program, to be started in this folder.
    pub fn command(&self, arguments: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_isohyet"));
        command.current_dir(self.0.path()).args(arguments);
        command
    }

    /// Runs the program here with arguments that are separated by spaces.
    pub fn isohyet(&self, arguments: &str) -> Outcome {
        Outcome::of(&mut self.command(arguments.split_whitespace()))
    }

    /// The files in `dir` whose names end so, in order.
    pub fn files(&self, dir: &str, ending: &str) -> Vec<PathBuf> {
        let entries =
            std::fs::read_dir(self.path(dir)).into_iter().flatten().map(|entry| entry.unwrap().path());
        let mut paths: Vec<_> = entries.filter(|path| path.to_string_lossy().ends_with(ending)).collect();
        paths.sort();
        paths
    }

    /// Every map in the NetCDF products in `dir`, in order of time.
    pub fn maps(&self, dir: &str) -> Vec<(Span, RainMap)> {
        let files = self.files(dir, "Z.nc").into_iter().map(|path| MapFile::open(&path).unwrap());
        let maps = |file: MapFile| {
            (0..file.steps.len).map(move |at| (file.steps.interval(at), file.map(at).unwrap()))
        };
        files.flat_map(maps).collect()
    }

    pub fn record(&self, dir: &str) -> RunRecord {
        records::read(&self.path(dir).join(records::RUN_RECORD)).unwrap()
    }

    /// Checks that two output folders hold the same steps with the same bits, and that it rains in them.
    #[track_caller]
    pub fn assert_same_maps(&self, left: &str, right: &str) {
        let (left, right) = (self.maps(left), self.maps(right));
        assert!(left.iter().any(|(_, map)| map.depth.statistics().2 > 0.1), "dry maps prove nothing");
        assert_eq!(left.len(), right.len());
        let bits = |map: &RainMap| {
            let fields = [&map.depth].into_iter().chain(map.band.iter().flatten());
            fields.flat_map(|field| field.cells().iter().map(|value| value.to_bits())).collect::<Vec<_>>()
        };
        for ((span, left), (other, right)) in left.iter().zip(&right) {
            let are_same = span == other && left.sources == right.sources && bits(left) == bits(right);
            assert!(are_same, "the maps of {span} differ");
        }
    }
}

/// A watcher that does not outlive a failed test.
pub struct Watcher(pub std::process::Child);

impl Watcher {
    pub fn stop(mut self) {
        signal(&self.0, "TERM");
        assert!(self.0.wait().unwrap().success());
    }
}

impl Drop for Watcher {
    fn drop(&mut self) {
        // Its claim on the folder ends only when it has.
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

/// Waits for what another process is about to do. The limit only ends a test that would hang.
#[track_caller]
pub fn eventually(what: &str, mut has_happened: impl FnMut() -> bool) {
    let began = std::time::Instant::now();
    while !has_happened() {
        assert!(began.elapsed().as_secs() < 180, "gave up waiting for {what}");
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
}

/// Sends a signal, such as `TERM`, to a process that the test started.
pub fn signal(child: &std::process::Child, name: &str) {
    Outcome::of(Command::new("sh").args(["-c", &format!("kill -{name} {}", child.id())])).exits(0);
}
