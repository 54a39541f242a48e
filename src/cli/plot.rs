//! `matchmaker plot`.

use std::path::PathBuf;

use crate::catalogue::{self, Depth};
use crate::comm::leaves_job_to_first_task;
use crate::ground::files::identity::refuse_overwriting;
use crate::plot::Picture;
use crate::{Error, FullCatalogue, Result};

/// Draw a catalogue or merger trees on one page
///
/// A catalogue's page has the halos in the box, their mass function and their shapes. That of a trees.hdf5 has the mass
/// histories of the largest halos, and one merger tree.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  matchmaker plot halos.fits --output halos.png
  matchmaker plot halos.txt --box-size 100 --output halos.svg
  matchmaker plot trees.hdf5 --tree 3 --output tree.png")]
pub struct Arguments {
    /// An ASCII, FITS, BINARY or HDF5 catalogue, any one file of a per-rank or SUBFIND catalogue, or a trees.hdf5
    catalogue: PathBuf,

    /// The picture to write, ending in .png or .svg
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,

    /// The side of the box in Mpc/h [default: as the catalogue records, or else estimated from the positions]
    #[arg(long, value_name = "SIDE", value_parser = parse_side, allow_negative_numbers = true)]
    box_size: Option<f64>,

    /// The TreeID of the merger tree to draw [default: that of the most massive halo]
    #[arg(long, value_name = "K")]
    tree: Option<usize>,
}

fn parse_side(text: &str) -> std::result::Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|side: &f32| side.is_normal() && *side > 0.0)
        .map(f64::from)
        .ok_or("give a positive number")
}

impl Arguments {
    pub fn run(self) -> Result<()> {
        if leaves_job_to_first_task() {
            return Ok(());
        }
        refuse_overwriting([&self.output], catalogue::files_of(&self.catalogue))?;
        let picture = Picture::create(&self.output)?;
        let title = self.catalogue.file_name().unwrap_or_default().to_string_lossy();
        #[cfg(feature = "hdf5")]
        if crate::tree_file::recognises(&self.catalogue) {
            return self.draw_trees(picture, &title).inspect(|()| self.report());
        }
        let halos = FullCatalogue::read_to(&self.catalogue, Depth::Subhalos)?;
        if self.tree.is_some() {
            let remedy = "leave out --tree, or give the file that `matchmaker trees` writes";
            return Err(Error::in_file(&self.catalogue, "this is a catalogue, which has no trees", remedy));
        }
        picture.draw(&title, &halos.page(self.box_size)?).inspect(|()| self.report())
    }

    #[cfg(feature = "hdf5")]
    fn draw_trees(&self, picture: Picture, title: &str) -> Result<()> {
        if self.box_size.is_some() {
            log::warn!("--box-size has no effect on a plot of trees");
        }
        let stored = crate::tree_file::StoredTrees::read(&self.catalogue)?;
        let page = crate::plot::TreePage::new(&stored, self.tree).map_err(|error| error.about(&self.catalogue))?;
        picture.draw(title, &page)
    }

    fn report(&self) {
        log::info!("wrote {}", self.output.display());
    }
}
