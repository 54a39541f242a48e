//! What a search starts from, and what it holds once the halos' members are known.

use std::ops::Range;

use crate::backend::{Bodies, Cloud, Scales};
use crate::domain::{Anchor, Crossings, Details, Fragments, Layout, Parcel, Wanted};
use crate::ground::records::particles::TYPE_COUNT;

/// One rank's rows of one kind of particle.
pub struct Share<'a> {
    pub parcel: Parcel,
    pub rows: Range<u64>,
    pub details: Box<dyn Details + 'a>,
}

/// One rank's share of the particles. A part is present on all ranks or on none.
pub struct Input<'a> {
    pub linked: Share<'a>,
    pub attached: Option<Share<'a>>,
    /// The dark matter round a zoom. A baryon that is nearer to it than to any linked particle joins no halo.
    pub coarse: Option<Parcel>,
    /// Those that count towards overdensity masses only.
    pub bystanders: Option<Parcel>,
    /// Sources if, and only if, each halo's structure and members are wanted.
    pub wanted: Wanted,
    /// For subhalos, the types that have a softening of their own, in comoving Mpc/h.
    pub softenings: [Option<f64>; TYPE_COUNT],
}

impl<'a> Input<'a> {
    /// For the 29 columns alone.
    pub fn plain(linked: Share<'a>) -> Self {
        Self {
            linked,
            attached: None,
            coarse: None,
            bystanders: None,
            wanted: Wanted::default(),
            softenings: [None; TYPE_COUNT],
        }
    }
}

/// The particles of each own slab. They are kept only if the halos' structure is wanted.
#[derive(Default)]
pub struct Matter {
    pub linked: Vec<Cloud>,
    pub attached: Vec<Cloud>,
}

/// The halos as the slabs hold them.
pub struct Found<'a> {
    pub layout: Layout,
    pub crossings: Crossings<'a>,
    pub matter: Matter,
    pub fragments: Vec<Fragments>,
    /// Each slab's members, fragment by fragment.
    pub bodies: Vec<Bodies>,
    /// The anchor of each fragment's whole halo.
    pub anchors: Vec<Vec<Anchor>>,
    pub scales: Scales,
}
