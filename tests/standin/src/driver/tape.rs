//! The file of `STANDIN_RECORD` and `STANDIN_REPLAY`.
//!
//! It has an entry for each call that gives the device work or memory: a description, and the bytes that came back.
//! Each of the two follows its length, in 8 bytes.

use std::collections::BTreeSet;
use std::fmt::Display;
use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use memmap2::{Mmap, MmapOptions};

use crate::fault::{Code, Fault, Result};
use crate::settings;

const FIRST_ENTRY: &str = "the start of a recording by the stand-in driver";
const LAST_ENTRY: &str = "the end of the context";
/// What launchers call a process's rank.
const RANK_VARIABLES: [&str; 4] = ["OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK", "SLURM_PROCID"];

pub enum Tape {
    Off,
    Recording(Recording),
    Replay(Replay),
}

pub struct Recording {
    path: PathBuf,
    file: BufWriter<File>,
}

pub struct Replay {
    path: PathBuf,
    bytes: Mmap,
    at: usize,
    entries_read: usize,
}

impl Tape {
    pub fn from_settings() -> Result<Self> {
        let mut tape = match (own_file("STANDIN_RECORD")?, own_file("STANDIN_REPLAY")?) {
            (None, None) => Self::Off,
            (Some(path), None) => Self::Recording(Recording::create(path)?),
            (None, Some(path)) => Self::Replay(Replay::open(path)?),
            _ => return Err(Code::Unknown.because("STANDIN_RECORD and STANDIN_REPLAY are both set; unset one")),
        };
        tape.note(FIRST_ENTRY)?;
        Ok(tape)
    }

    pub fn is_replay(&self) -> bool {
        matches!(self, Self::Replay(_))
    }

    /// Records a call that returns nothing, or checks that it is the next in the replay.
    pub fn note(&mut self, call: impl Display) -> Result<()> {
        self.record(&call, &[])?;
        self.replay(&call).map(drop)
    }

    /// Does nothing unless this is a recording.
    pub fn record(&mut self, call: impl Display, result: &[u8]) -> Result<()> {
        let Self::Recording(Recording { path, file }) = self else { return Ok(()) };
        for field in [call.to_string().as_bytes(), result] {
            let written = file.write_all(&(field.len() as u64).to_le_bytes()).and_then(|()| file.write_all(field));
            written.map_err(|error| cannot("write", path, error))?;
        }
        Ok(())
    }

    /// What the call returned when it was recorded, if this is a replay.
    pub fn replay(&mut self, call: impl Display) -> Result<Option<&[u8]>> {
        let Self::Replay(replay) = self else { return Ok(None) };
        replay.next(&call.to_string()).map(Some)
    }

    pub fn end(&mut self) -> Result<()> {
        self.note(LAST_ENTRY)?;
        let Self::Recording(Recording { path, file }) = self else { return Ok(()) };
        file.flush().map_err(|error| cannot("write", path, error))
    }
}

/// Under a launcher, each rank adds its number to the name.
fn own_file(setting: &str) -> Result<Option<PathBuf>> {
    let Some(name) = settings::get::<String>(setting)? else { return Ok(None) };
    let rank = RANK_VARIABLES.iter().find_map(|variable| settings::get::<u32>(variable).transpose()).transpose()?;
    Ok(Some(rank.map_or(name.clone(), |rank| format!("{name}.{rank}")).into()))
}

fn cannot(action: &str, path: &Path, cause: impl Display) -> Fault {
    Code::Unknown.because(format!("cannot {action} the recording {}: {cause}", path.display()))
}

impl Recording {
    fn create(path: PathBuf) -> Result<Self> {
        static USED: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());
        let file =
            File::options().create(true).append(true).open(&path).map_err(|error| cannot("write", &path, error))?;
        if !USED.lock().unwrap().insert(path.clone()) || file.try_lock().is_err() {
            return Err(cannot("write", &path, "another context uses it; give each its own STANDIN_RECORD"));
        }
        file.set_len(0).map_err(|error| cannot("write", &path, error))?;
        Ok(Self { path, file: BufWriter::new(file) })
    }
}

impl Replay {
    fn open(path: PathBuf) -> Result<Self> {
        let file = File::open(&path).map_err(|error| cannot("read", &path, error))?;
        file.try_lock_shared().map_err(|_| cannot("read", &path, "it is still being written"))?;
        // SAFETY: the lock lasts as long as the mapping, and keeps any new recording off the file.
        let bytes =
            unsafe { MmapOptions::new().populate().map(&file) }.map_err(|error| cannot("read", &path, error))?;
        Ok(Self { path, bytes, at: 0, entries_read: 0 })
    }

    fn next(&mut self, call: &str) -> Result<&[u8]> {
        let entry = split_field(&self.bytes[self.at..]).and_then(|(call, rest)| Some((call, split_field(rest)?)));
        let (recorded, (result, rest)) =
            entry.ok_or_else(|| cannot("read", &self.path, "it is cut short, or not one"))?;
        if recorded != call.as_bytes() {
            let (number, path, recorded) = (self.entries_read, self.path.display(), recorded.escape_ascii());
            let difference = format!("call {number} is `{call}`, but {path} has `{recorded}`");
            return Err(Code::LaunchFailed.because(format!("{difference}; record this same run again")));
        }
        self.at = self.bytes.len() - rest.len();
        self.entries_read += 1;
        Ok(result)
    }
}

/// The first field, and what follows it.
fn split_field(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    let (length, rest) = bytes.split_first_chunk()?;
    rest.split_at_checked(u64::from_le_bytes(*length) as usize)
}
