//! The pages of `matchmaker plot`, of results in memory.

use std::path::Path;

use super::FullCatalogue;
use crate::plot::{self, CataloguePage, Picture};
use crate::{Error, Result};

impl FullCatalogue {
    /// The page of `matchmaker plot`, as the bytes of a PNG file. `box_size` takes the place of the catalogue's.
    ///
    /// # Errors
    ///
    /// If `box_size` is not positive, or a SUBFIND catalogue has no masses or no positions.
    pub fn plot(&self, title: &str, box_size: Option<f64>) -> Result<Vec<u8>> {
        plot::as_png(title, &self.page(box_size)?)
    }

    /// As [`FullCatalogue::plot`], into a `.png` or `.svg` file.
    ///
    /// # Errors
    ///
    /// As that, and if the file cannot be written.
    pub fn write_plot(&self, path: impl AsRef<Path>, title: &str, box_size: Option<f64>) -> Result<()> {
        Picture::create(path.as_ref())?.draw(title, &self.page(box_size)?)
    }

    pub(crate) fn page(&self, box_size: Option<f64>) -> Result<CataloguePage<'_>> {
        if let Some(side) = box_size.filter(|&side| !((side as f32).is_normal() && side > 0.0)) {
            return Err(Error::new(format!("`box_size` is {side}"), "give a positive number"));
        }
        if let Some(subfind) = &self.subfind
            && !(subfind.has("MASS") && (subfind.has("PX_CM") || subfind.has("Group/GroupPos")))
        {
            let cause = "this catalogue lacks the groups' masses or positions";
            return Err(Error::in_file(&subfind.path, cause, "plot one that has them"));
        }
        Ok(CataloguePage::new(&self.header, &self.rows, box_size))
    }
}

#[cfg(feature = "hdf5")]
mod of_trees {
    use super::*;
    use crate::plot::TreePage;
    use crate::tree_file::{StoredTrees, Trees};

    impl Trees {
        /// The page of `matchmaker plot`, as the bytes of a PNG file. By default it draws the most massive halo's tree.
        ///
        /// # Errors
        /// If there is no such tree, or the trees have no masses.
        pub fn plot(&self, title: &str, tree: Option<usize>) -> Result<Vec<u8>> {
            plot::as_png(title, &TreePage::new(&StoredTrees::of(self)?, tree)?)
        }

        /// As [`Trees::plot`], into a `.png` or `.svg` file.
        ///
        /// # Errors
        /// As that, and if the file cannot be written.
        pub fn write_plot(&self, path: impl AsRef<Path>, title: &str, tree: Option<usize>) -> Result<()> {
            Picture::create(path.as_ref())?.draw(title, &TreePage::new(&StoredTrees::of(self)?, tree)?)
        }
    }
}
