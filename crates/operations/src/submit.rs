//! A run as a Slurm job array, with a dependent job that checks it and joins the records.

use std::fmt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use isohyet_core::{Axis, Duration};
use isohyet_io::atomic;

use crate::config::Config;
use crate::job::Inventory;
use crate::run::{self, Shard, State};
use crate::{Error, Result};

/// Slurm refuses larger arrays unless a site has raised `MaxArraySize`.
const MOST_SHARDS: usize = 1000;

/// Each shard also reads the day before and after, so shorter shards waste much of their time.
const DAYS_PER_SHARD: usize = 4;

/// How the jobs are to run.
pub struct Request {
    /// This program, at a path that the nodes can reach.
    pub program: PathBuf,
    /// The arguments that give the jobs the configuration, with absolute paths.
    pub arguments: Vec<String>,
    /// The number of shards; by default one for every few days.
    pub shards: Option<u32>,
    /// The cores for each task.
    pub threads: u16,
    /// Further options for `sbatch`.
    pub sbatch: Vec<String>,
    /// Whether the scripts are only to be shown, so that nothing may be written.
    pub dry_run: bool,
}

/// The scripts of the jobs that a run still needs.
pub struct Submission {
    folder: PathBuf,
    sbatch: Vec<String>,
    /// None when every shard is done.
    array: Option<String>,
    join: String,
    /// The number of shards that are not done.
    pub outstanding: usize,
    /// The number of all shards.
    pub shards: usize,
}

impl Submission {
    /// Checks the configuration and the input, and finds the shards that are not done.
    pub fn new(config: Config, request: Request) -> Result<Submission> {
        let production =
            run::prepare(config, if request.dry_run { Inventory::Ignore } else { Inventory::Renew }, true)?;
        let periods = production.periods();
        let days = Axis::covering(production.span(), Duration::DAY).len;
        let usual = days.div_ceil(DAYS_PER_SHARD).min(MOST_SHARDS);
        let count = request.shards.map_or(usual, |shards| shards as usize).min(periods.len()) as u32;
        let is_outstanding = |&index: &u32| {
            periods[Shard { index, count }.range(periods.len())]
                .iter()
                .any(|&period| production.state(period) != State::Current)
        };
        let outstanding: Vec<_> = (0..count).filter(is_outstanding).collect();

        let program = request
            .program
            .to_str()
            .ok_or_else(|| Error::Refused("the path of this program is not UTF-8".into()))?;
        let command =
            |name| quoted([program, name].into_iter().chain(request.arguments.iter().map(String::as_str)));
        let (threads, make, check) = (request.threads, command("run")?, command("join")?);
        let array = format!(
            "#!/bin/sh\n\
             #SBATCH --job-name=isohyet\n\
             #SBATCH --array={}\n\
             #SBATCH --cpus-per-task={threads}\n\
             #SBATCH --output=shard-%a.job-%A.log\n\
             {make} --resume --shard \"$SLURM_ARRAY_TASK_ID/{count}\" --threads \"${{SLURM_CPUS_PER_TASK:-{threads}}}\"\n\
             status=$?\n\
             # Status 3 is a finished shard with gaps in its input, which the join reports.\n\
             [ \"$status\" = 3 ] || exit \"$status\"\n",
            ranges(&outstanding),
        );
        let join = format!(
            "#!/bin/sh\n#SBATCH --job-name=isohyet-join\n#SBATCH --output=join.job-%j.log\nexec {check}\n"
        );
        Ok(Submission {
            folder: production.dir().join("slurm"),
            sbatch: request.sbatch,
            array: (!outstanding.is_empty()).then_some(array),
            join,
            outstanding: outstanding.len(),
            shards: count as usize,
        })
    }

    /// Where the scripts and the logs go.
    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// Queues the jobs, and returns the id of the array, if one is needed, and of the join.
    pub fn submit(&self) -> Result<(Option<String>, String)> {
        let array = self.array.as_ref().map(|script| self.queue("array.sh", script, None)).transpose()?;
        // After any end, not only a good one: the join then says what is missing instead of waiting for ever.
        let join = self.queue(
            "join.sh",
            &self.join,
            array.as_ref().map(|id| format!("--dependency=afterany:{id}")),
        )?;
        Ok((array, join))
    }

    fn queue(&self, name: &str, script: &str, dependency: Option<String>) -> Result<String> {
        atomic::write(&self.folder.join(name), script)?;
        let mut sbatch = Command::new("sbatch");
        sbatch.current_dir(&self.folder).arg("--parsable").args(&self.sbatch).args(dependency).arg(name);
        let output = sbatch.stdin(Stdio::null()).output().map_err(|cause| {
            Error::Failed(format!(
                "cannot run sbatch: {cause}; with another scheduler, use `isohyet run --shard`"
            ))
        })?;
        let answer = String::from_utf8_lossy(&output.stdout);
        // The answer is the job id, followed on a federation by a semicolon and the cluster.
        match answer
            .trim()
            .split(';')
            .next()
            .filter(|id| output.status.success() && id.parse::<u64>().is_ok())
        {
            Some(id) => Ok(id.to_owned()),
            None => Err(Error::Failed(format!(
                "sbatch refused {name}: {}",
                String::from_utf8_lossy(&output.stderr).trim()
            ))),
        }
    }
}

impl fmt::Display for Submission {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if let Some(array) = &self.array {
            writeln!(f, "# ---- array.sh ----\n{array}")?;
        }
        write!(f, "# ---- join.sh, after the array has ended ----\n{}", self.join.trim_end())
    }
}

/// Words as the shell will take them for text, whatever they hold.
fn quoted<'a>(words: impl IntoIterator<Item = &'a str>) -> Result<String> {
    shlex::try_join(words)
        .map_err(|cause| Error::Refused(format!("an argument cannot go into a job script: {cause}")))
}

/// Ascending indices in Slurm's notation, `0-3,7`.
fn ranges(indices: &[u32]) -> String {
    let range = |run: &[u32]| match run {
        [first, .., last] => format!("{first}-{last}"),
        _ => run[0].to_string(),
    };
    indices.chunk_by(|a, b| a + 1 == *b).map(range).collect::<Vec<_>>().join(",")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn consecutive_indices_become_ranges() {
        assert_eq!(ranges(&[0, 1, 2, 3, 7, 9, 10]), "0-3,7,9-10");
    }
}
