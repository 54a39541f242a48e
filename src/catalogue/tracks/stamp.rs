//! The attributes of `/History`: what a file of tracks was made from. The names of these fields are part of the format.

use std::collections::BTreeMap;

use hdf5::Location;
use hdf5::types::FixedAscii;
use serde::{Deserialize, Serialize};

use super::checksum::Checksum;
use crate::ground::files::hdf5_io::Hdf5File;
use crate::ground::files::hdf5_skeleton::attribute;
use crate::{Error, Result};

pub const GROUP: &str = "History";
const VERSION_ATTRIBUTE: &str = "FormatVersion";
const VERSION: i32 = 1;

type Text = FixedAscii<4096>;

/// What a snapshot's header says of it and of its run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Facts {
    /// The scale factor, or the time of a run that does not expand.
    pub time: f64,
    /// Of each type.
    pub counts: Vec<u64>,
    /// What a run cannot change, by name.
    pub constants: BTreeMap<String, f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Link {
    pub output: i32,
    pub checksum: Checksum,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Record {
    pub output: i32,
    /// The file that the tracks were carried on from.
    pub previous: Option<Link>,
    /// Those that decide the tracks, by their keys.
    pub settings: BTreeMap<String, String>,
    pub snapshot: Facts,
    /// A sum over the snapshot's particles, whatever their order.
    pub digest: u64,
    /// Bit 8 a + b is set if types a and b have an ID in common.
    pub shared_ids: u64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Stamp {
    pub record: Record,
    /// Of all the datasets.
    pub checksum: Checksum,
}

pub fn is_tracks(file: &Hdf5File) -> bool {
    file.has(GROUP) && file.has("Subhalos")
}

impl Stamp {
    pub fn link(&self) -> Link {
        Link { output: self.record.output, checksum: self.checksum }
    }

    pub(super) fn write(&self, place: &Location) -> hdf5::Result<()> {
        let text = serde_json::to_string(self).expect("a stamp is plain data");
        attribute(place, VERSION_ATTRIBUTE, VERSION)?;
        attribute(place, "SnapshotNumber", self.record.output)?;
        attribute(place, "Stamp", Text::from_ascii(&text).map_err(|error| error.to_string())?)?;
        attribute(place, "StampChecksum", Checksum::of_text(&text).0)
    }

    /// `None` if it is damaged.
    pub(super) fn read(file: &Hdf5File) -> Result<Option<Self>> {
        let Ok(Some(version)) = file.scalar::<i32>(GROUP, VERSION_ATTRIBUTE) else { return Ok(None) };
        if version > VERSION {
            let cause = format!("these tracks have format version {version}, and this program reads up to {VERSION}");
            return Err(Error::in_file(file.path(), cause, "use a later release"));
        }
        let read = || {
            let text = file.scalar::<Text>(GROUP, "Stamp").ok()??;
            let text = std::str::from_utf8(text.as_bytes()).ok()?;
            let is_sound =
                version == VERSION && file.scalar::<u64>(GROUP, "StampChecksum").ok()?? == Checksum::of_text(text).0;
            serde_json::from_str(text).ok().filter(|_| is_sound)
        };
        Ok(read())
    }
}
