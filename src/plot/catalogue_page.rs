//! The page of a catalogue: the box on the left, and two graphs on the right.

use plotters::prelude::*;

use super::page::{BODY, Page};
use super::region::Region;
use super::style::{ABOVE, Area, BELOW, Drawn, LEFT, RIGHT, counted, rounded};
use super::{panels, statistics};
use crate::catalogue::Header;
use crate::ground::records::halo::Halo;
use crate::ground::records::rows::Rows;

/// Solar masses in a subhalo's unit of mass.
const MASS_UNIT: f64 = 1e10;

pub struct CataloguePage<'a> {
    halos: Vec<&'a Halo>,
    /// log₁₀ M of each subhalo, if they were looked for.
    subhalos: Option<Vec<f64>>,
    region: Region,
    redshift: Option<f64>,
}

impl<'a> CataloguePage<'a> {
    /// `box_size` takes the place of the header's.
    pub fn new(header: &Header, rows: &'a Rows, box_size: Option<f64>) -> Self {
        let halos: Vec<&Halo> = rows.halos.iter().filter(|halo| statistics::is_drawable(halo)).collect();
        let masses = rows.subhalos.iter().map(|subhalo| (f64::from(subhalo.mass) * MASS_UNIT).log10());
        let subhalos: Vec<_> = masses.filter(|mass| mass.is_finite()).collect();
        let left_out = rows.halos.len() - halos.len() + rows.subhalos.len() - subhalos.len();
        if left_out > 0 {
            log::warn!("halos left out for want of a valid mass or position: {left_out}");
        }
        Self {
            region: Region::of(header, &halos, box_size),
            halos,
            subhalos: header.settings.subhalos.map(|_| subhalos),
            redshift: header.known_redshift(),
        }
    }
}

impl Page for CataloguePage<'_> {
    fn facts(&self) -> Vec<String> {
        let mut facts = vec![counted(self.halos.len(), "halo")];
        facts.extend(self.subhalos.as_ref().map(|subhalos| counted(subhalos.len(), "subhalo")));
        facts.extend(self.region.description.clone());
        facts.extend(self.redshift.map(|redshift| format!("z = {}", rounded(redshift, 3))));
        facts
    }

    fn draw_panels<B: DrawingBackend<ErrorType: 'static>>(&self, body: &Area<B>) -> Drawn {
        let side_of_box = BODY - ABOVE - BELOW;
        let (left, right) = body.split_horizontally(LEFT + side_of_box + RIGHT);
        let (upper, lower) = right.split_vertically(BODY / 2);
        panels::projection(&left, &self.halos, &self.region)?;
        let masses: Vec<_> = self.halos.iter().map(|halo| statistics::log_mass(halo)).collect();
        panels::mass_function(&upper, &masses, self.subhalos.as_deref(), self.region.volume)?;
        panels::axis_ratios(&lower, &self.halos)
    }
}
