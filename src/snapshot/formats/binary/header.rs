//! The two binary headers: the classic 256 bytes, and GADGET-4's own.

use crate::ground::records::cosmology::Cosmology;
use crate::snapshot::stored::stated::{Stated, by_type, has_higher_types};

pub const CLASSIC_SIZE: u32 = 256;

/// GADGET-4's header has 24 bytes for each type that it was compiled for, and 48 more.
pub fn is_header_size(size: u32) -> bool {
    size == CLASSIC_SIZE || ((72..CLASSIC_SIZE).contains(&size) && size.is_multiple_of(24))
}

pub struct Header {
    pub stated: Stated,
    /// The file's particles, for as many types as the header has.
    pub counts: Vec<u64>,
    pub masses: Vec<f64>,
    /// Whether the U block holds entropies.
    pub has_entropy: bool,
}

/// The length must pass [`is_header_size`].
pub fn parse(bytes: &[u8], swapped: bool) -> Header {
    let fields = Fields { bytes, swapped };
    if bytes.len() == CLASSIC_SIZE as usize { classic(&fields) } else { gadget4(&fields) }
}

/// The high words of the totals are never read: writers leave junk there, or keep them elsewhere.
fn classic(fields: &Fields<'_>) -> Header {
    let masses = fields.array(24, 6, Fields::float);
    let stated = Stated {
        mass_table: by_type(&masses),
        time: fields.float(72),
        clock: Some(fields.float(72)),
        redshift: fields.float(80),
        totals: by_type(&fields.array(96, 6, Fields::word)),
        files: fields.word(124).into(),
        box_size: fields.float(128),
        cosmology: Cosmology {
            omega_matter: Some(fields.float(136)),
            omega_lambda: Some(fields.float(144)),
            hubble: Some(fields.float(152)),
            ..Cosmology::default()
        },
        ..Stated::default()
    };
    let counts = fields.array(0, 6, Fields::word).into_iter().map(u64::from).collect();
    Header { stated, counts, masses, has_entropy: fields.word(192) != 0 }
}

fn gadget4(fields: &Fields<'_>) -> Header {
    let types = (fields.bytes.len() - 48) / 24;
    let scalars = 24 * types;
    let (counts, masses) = (fields.array(0, types, Fields::long), fields.array(16 * types, types, Fields::float));
    let stated = Stated {
        totals: by_type(&fields.array(8 * types, types, Fields::long)).map(|total| total as u32),
        has_higher_types: has_higher_types(&counts),
        mass_table: by_type(&masses),
        time: fields.float(scalars),
        clock: Some(fields.float(scalars)),
        redshift: fields.float(scalars + 8),
        box_size: fields.float(scalars + 16),
        files: fields.word(scalars + 24).into(),
        ..Stated::default()
    };
    Header { stated, counts, masses, has_entropy: false }
}

struct Fields<'a> {
    bytes: &'a [u8],
    swapped: bool,
}

impl Fields<'_> {
    fn at<const N: usize>(&self, offset: usize) -> [u8; N] {
        std::array::from_fn(|byte| self.bytes[offset + if self.swapped { N - 1 - byte } else { byte }])
    }

    fn word(&self, offset: usize) -> u32 {
        u32::from_ne_bytes(self.at(offset))
    }

    fn long(&self, offset: usize) -> u64 {
        u64::from_ne_bytes(self.at(offset))
    }

    fn float(&self, offset: usize) -> f64 {
        f64::from_ne_bytes(self.at(offset))
    }

    fn array<T>(&self, offset: usize, len: usize, field: fn(&Self, usize) -> T) -> Vec<T> {
        (0..len).map(|index| field(self, offset + index * size_of::<T>())).collect()
    }
}
