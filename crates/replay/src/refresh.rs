//! Keeps derived files up to date. Each names its origin, a fingerprint of the capture that it was
//! made from; without a capture to compare with, it is taken as it is.

use scanback_trace::block::FileKind;
use scanback_trace::{Error as TraceError, Recording};

use crate::merge::{Merged, interleave};
use crate::{Error, Observer, Warning, replay};

/// `None` if the task's capture trace is not there.
fn fingerprint(recording: &Recording, task: usize, observer: &dyn Observer) -> Result<Option<u64>, Error> {
    let path = recording.path(FileKind::Capture, task);
    if !path.exists() {
        return Ok(None);
    }
    let mut capture = recording.read(FileKind::Capture, task)?;
    if !capture.looks_whole() {
        observer.warn(Warning::Truncated { path });
    }
    Ok(Some(capture.fingerprint()?))
}

fn combine(origins: impl Iterator<Item = u64>) -> u64 {
    origins.fold(0, |all, origin| all.rotate_left(7) ^ origin)
}

/// Whether a derived file is there, and made from a capture with this fingerprint.
fn is_current(
    recording: &Recording,
    kind: FileKind,
    task: usize,
    origin: Option<u64>,
    observer: &dyn Observer,
) -> bool {
    match recording.read(kind, task) {
        _ if origin.is_none() => recording.path(kind, task).exists(),
        Ok(mut file) => {
            file.header().map(|header| header.origin) == origin
                && (kind == FileKind::Combined || file.looks_whole())
        }
        Err(TraceError::Io { .. }) => false,
        Err(cause) => {
            observer.warn(Warning::Rebuilt { cause });
            false
        }
    }
}

/// Writes the combined trace, after replaying the tasks whose detailed trace is missing, stale or damaged.
pub fn merge(recording: &Recording, observer: &dyn Observer) -> Result<Merged, Error> {
    let tasks = 0..recording.image().tasks.len();
    let mut stale = Vec::new();
    for task in tasks.clone() {
        if !is_current(recording, FileKind::Detail, task, fingerprint(recording, task, observer)?, observer) {
            stale.push(task);
        }
    }
    let mut replayed = Vec::new();
    loop {
        if !stale.is_empty() {
            replay(recording, &stale, observer)?;
            replayed.append(&mut stale);
        }
        let origins = tasks.clone().map(|task| {
            Ok(recording.read(FileKind::Detail, task)?.header().map_or(0, |header| header.origin))
        });
        let origin = combine(origins.collect::<Result<Vec<_>, Error>>()?.into_iter());
        match interleave(recording, origin, observer) {
            Err(Error::Trace(cause @ TraceError::Damaged { .. })) => {
                let is_it = |&task: &usize| matches!(&cause, TraceError::Damaged { path, .. } if *path == recording.path(FileKind::Detail, task));
                let can_rebuild = |task: &usize| {
                    !replayed.contains(task) && recording.path(FileKind::Capture, *task).exists()
                };
                let Some(task) = tasks.clone().find(is_it).filter(can_rebuild) else {
                    return Err(cause.into());
                };
                observer.warn(Warning::Rebuilt { cause });
                stale.push(task);
            }
            result => return result,
        }
    }
}

/// Merges unless the combined trace is up to date, and then gives `None`.
pub fn ensure_merged(recording: &Recording, observer: &dyn Observer) -> Result<Option<Merged>, Error> {
    let fingerprints = (0..recording.image().tasks.len()).map(|task| fingerprint(recording, task, observer));
    let origin = fingerprints.collect::<Result<Option<Vec<_>>, _>>()?.map(|all| combine(all.into_iter()));
    (!is_current(recording, FileKind::Combined, 0, origin, observer))
        .then(|| merge(recording, observer))
        .transpose()
}
