//! Keeps every evaluation in a file, and answers from it when a run is repeated.
//!
//! A search depends only on its seed and on the outcomes, so repeating it against the journal
//! resumes it.

use super::files::complaint;
use crate::analysis::design::{Backend, Design, Job, Outcome, Report, described};
use crate::limits::locked;
use crate::source::{Code, Fallible, sha256};
use hashbrown::HashMap;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use std::fs::{File, OpenOptions};
use std::io::{Read, Seek, SeekFrom, Write};
use std::path::Path;
use std::sync::Mutex;

const VERSION: u64 = 1;

#[derive(Serialize, Deserialize)]
struct Entry {
    design: Design,
    outcome: Outcome,
}

pub(crate) struct Journal<'a> {
    inner: &'a dyn Backend,
    path: &'a Path,
    file: Mutex<File>,
    known: HashMap<String, Outcome>,
}

/// Whether a file starts as a journal does.
pub(crate) fn is_journal(path: &Path) -> bool {
    const START: &[u8; 16] = b"{\"samlc_journal\"";
    let mut start = [0; START.len()];
    path.is_file()
        && File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok()
        && start == *START
}

/// Of all that decides an outcome, but not of what files are called. Stored journals need this to
/// stay as it is.
fn fingerprint(job: &Job, commands: &[String]) -> String {
    let mut constants: Vec<String> =
        job.constants.iter().map(|given| format!("{}={}", given.name, given.value)).collect();
    constants.sort();
    let texts = [job.model.as_slice(), &job.observations, &job.properties]
        .map(|texts| texts.iter().map(|text| &text.text).collect::<Vec<_>>());
    let mut all = json!([
        texts,
        job.dialect,
        job.samples,
        constants,
        job.minimize,
        job.maximize,
        job.require,
        commands,
        job.precision,
        job.draws,
        job.seed
    ]);
    if !job.imports.is_empty() {
        all = json!([all, job.imports]);
    }
    if !job.tree.is_default() {
        all = json!([all, job.tree]);
    }
    sha256(&all.to_string())
}

impl<'a> Journal<'a> {
    /// Each feasible design must have so many `values`.
    pub fn open(
        path: &'a Path,
        job: &Job,
        commands: &[String],
        values: usize,
        inner: &'a dyn Backend,
    ) -> Fallible<Self> {
        let failed = |error: std::io::Error| complaint(Code::Unwritable, "write", path, &error);
        let refuse = |reason: String| {
            Code::BadJournal
                .error(format!("`{}` {reason}", path.display()))
                .help("it is left as it is; name another file")
        };
        // Windows does not let a file that is opened for appending be cut short. The lock keeps
        // other writers out.
        let mut options = OpenOptions::new();
        options.read(true).write(true).create(true).truncate(false);
        let mut file = options.open(path).map_err(failed)?;
        if !file.metadata().map_err(failed)?.is_file() {
            return Err(refuse("is not an ordinary file".to_owned()).into());
        }
        if let Err(std::fs::TryLockError::WouldBlock) = file.try_lock() {
            return Err(refuse("is in use by another run".to_owned()).into());
        }
        let mut bytes = Vec::new();
        file.read_to_end(&mut bytes).map_err(failed)?;
        let fingerprint = fingerprint(job, commands);
        let header =
            json!({"samlc_journal": VERSION, "fingerprint": fingerprint, "nominal": job.nominal});
        let header = format!("{header}\n");
        let mut known = HashMap::new();
        if let Some(missing) = header.as_bytes().strip_prefix(&bytes[..]) {
            file.write_all(missing).map_err(failed)?;
        } else {
            // A line counts once its end has been written.
            let whole = bytes.iter().rposition(|&byte| byte == b'\n').map_or(0, |last| last + 1);
            let mut lines = bytes[..whole].split_inclusive(|&byte| byte == b'\n');
            let found: Value =
                lines.next().and_then(|line| serde_json::from_slice(line).ok()).unwrap_or_default();
            // The journals of 0.1.0 and 0.2.0 do not say whether the failure modes were removed.
            let is_of_this_job =
                found["fingerprint"] == fingerprint && found["nominal"] != !job.nominal;
            match found["samlc_journal"].as_u64() {
                None => Err(refuse("is not a journal".to_owned())),
                Some(VERSION) if is_of_this_job => Ok(()),
                Some(VERSION) => Err(refuse(
                    "is the journal of another model, or of other objectives, \
                     constants or settings"
                        .to_owned(),
                )),
                Some(version) => {
                    Err(refuse(format!("has format {version}, and needs a later samlc")))
                }
            }?;
            for (index, line) in lines.enumerate() {
                let entry = serde_json::from_slice::<Entry>(line).ok().filter(|entry| {
                    entry.outcome.values().is_none_or(|found| found.len() == values)
                });
                let entry = entry.ok_or_else(|| {
                    refuse(format!("is damaged in line {}", index + 2))
                        .help("remove that line to go on")
                })?;
                known.insert(described(&entry.design), entry.outcome);
            }
            file.set_len(whole as u64).map_err(failed)?;
            file.seek(SeekFrom::End(0)).map_err(failed)?;
        }
        Ok(Journal { inner, path, file: Mutex::new(file), known })
    }
}

impl Backend for Journal<'_> {
    fn evaluate(&self, designs: &[Design], report: &Report<'_>) -> Fallible<()> {
        let mut positions = Vec::new();
        let mut new = Vec::new();
        for (index, design) in designs.iter().enumerate() {
            if let Some(outcome) = self.known.get(&described(design)) {
                report(index, outcome.clone())?;
            } else {
                positions.push(index);
                new.push(design.clone());
            }
        }
        let failed =
            |error: std::io::Error| complaint(Code::Unwritable, "write", self.path, &error);
        self.inner.evaluate(&new, &|index, outcome| {
            // What a limit left open may be answered under the limits of a later run.
            if !matches!(outcome, Outcome::Unanswered { .. }) {
                let line = format!(
                    "{}\n",
                    json!(Entry { design: new[index].clone(), outcome: outcome.clone() })
                );
                locked(&self.file).write_all(line.as_bytes()).map_err(failed)?;
            }
            report(positions[index], outcome)
        })?;
        Ok(locked(&self.file).sync_data().map_err(failed)?)
    }
}
