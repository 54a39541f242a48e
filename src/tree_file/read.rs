//! Reads back what a plot needs of a `trees.hdf5`, ours or GADGET-4's.

use std::ops::Range;
use std::path::Path;

use super::table::{Trees, Values};
use crate::ground::files::hdf5_io::Hdf5File;
use crate::runs::units::{USUAL_MASS, Units};
use crate::runs::{Pieces, damaged};
use crate::{Error, Result};

/// The `/Header` attribute that is 1 where the rows are FoF groups.
pub const OF_GROUPS: &str = "HalosAreFoFGroups";

/// One row. Its pointers count from the start of its tree.
#[derive(Clone, Copy)]
pub struct Node {
    pub output: usize,
    /// In Msun/h.
    pub mass: f64,
    /// It is of a later output.
    pub descendant: Option<usize>,
    /// Its descendant is this node.
    pub main_progenitor: Option<usize>,
    pub is_central: bool,
}

/// Trees whose pointers have been checked, so that every walk along them ends.
pub struct StoredTrees {
    /// The time and the redshift of each output.
    pub times: Vec<f64>,
    pub redshifts: Vec<f64>,
    pub of_groups: bool,
    pub trees: Vec<Range<usize>>,
    outputs: Vec<i32>,
    masses: Vec<f32>,
    mass_unit: f64,
    descendants: Vec<i32>,
    main_progenitors: Vec<i32>,
    centrals: Vec<i32>,
}

/// Whether `path` is a file of trees, and not a catalogue or anything else.
pub fn recognises(path: &Path) -> bool {
    Hdf5File::open(path).is_ok_and(|file| file.has_attribute("Header", "Ntrees_Total") && file.has("TreeTimes"))
}

impl StoredTrees {
    pub fn read(path: &Path) -> Result<Self> {
        let file = Hdf5File::open(path)?;
        let pieces = Pieces::around(&file)?;
        let integers = |name| pieces.dataset(name, None)?.column::<i32>(0);
        // Each piece has the whole table of times.
        let of_outputs = |name| Pieces::single(pieces.first()).dataset(name, None)?.column::<f64>(0);
        let (starts, lengths) =
            (pieces.dataset("TreeTable/StartOffset", None)?, pieces.dataset("TreeTable/Length", None)?);
        let rows = |(start, length): (u64, u64)| start as usize..(start + length) as usize;
        let stored = Self {
            times: of_outputs("TreeTimes/Time")?,
            redshifts: of_outputs("TreeTimes/Redshift")?,
            of_groups: file.scalar::<i32>("Header", OF_GROUPS)? == Some(1),
            trees: starts.counts(0)?.into_iter().zip(lengths.counts(0)?).map(rows).collect(),
            outputs: integers("TreeHalos/SnapNum")?,
            masses: pieces.dataset("TreeHalos/SubhaloMass", None)?.column(0)?,
            mass_unit: Units::of(&file)?.mass,
            descendants: integers("TreeHalos/TreeDescendant")?,
            main_progenitors: integers("TreeHalos/TreeMainProgenitor")?,
            centrals: integers("TreeHalos/TreeFirstHaloInFOFgroup")?,
        };
        stored.check_masses().map_err(|error| error.about(path))?;
        stored.fault().map_or(Ok(()), |cause| Err(damaged(path, cause))).map(|()| stored)
    }

    /// Of trees in memory, whose columns their user may have changed.
    pub fn of(trees: &Trees) -> Result<Self> {
        let values = |name| trees.column(name).map(|column| &column.values);
        let integers = |name| if let Some(Values::I32(values)) = values(name) { values.clone() } else { Vec::new() };
        let stored = Self {
            times: trees.outputs.iter().map(|output| output.time).collect(),
            redshifts: trees.outputs.iter().map(|output| output.redshift).collect(),
            of_groups: !trees.of_subhalos,
            trees: trees.trees.clone(),
            outputs: integers("SnapNum"),
            masses: if let Some(Values::F32(masses)) = values("SubhaloMass") { masses.clone() } else { Vec::new() },
            mass_unit: USUAL_MASS,
            descendants: integers("TreeDescendant"),
            main_progenitors: integers("TreeMainProgenitor"),
            centrals: integers("TreeFirstHaloInFOFgroup"),
        };
        stored.check_masses()?;
        stored.fault().map_or(Ok(stored), |cause| Err(Error::new(cause, "leave the trees as they were built")))
    }

    fn check_masses(&self) -> Result<()> {
        if self.masses.is_empty() && !self.outputs.is_empty() {
            return Err(Error::new("these trees have no SubhaloMass", "build them from catalogues with masses"));
        }
        Ok(())
    }

    pub fn rows(&self) -> usize {
        self.outputs.len()
    }

    /// The node at `index` in a tree.
    pub fn node(&self, tree: usize, index: usize) -> Node {
        let row = self.trees[tree].start + index;
        Node {
            output: self.outputs[row] as usize,
            mass: f64::from(self.masses[row]) * self.mass_unit,
            descendant: self.descendants[row].try_into().ok(),
            main_progenitor: self.main_progenitors[row].try_into().ok(),
            is_central: self.centrals[row] == index as i32,
        }
    }

    fn fault(&self) -> Option<String> {
        let lengths = [self.masses.len(), self.descendants.len(), self.main_progenitors.len(), self.centrals.len()];
        if lengths != [self.rows(); 4] {
            return Some("the datasets of TreeHalos differ in length".to_owned());
        }
        let are_times_valid = self.times.iter().chain(&self.redshifts).all(|time| time.is_finite());
        if !are_times_valid || self.times.is_empty() || self.times.len() != self.redshifts.len() {
            return Some("TreeTimes does not give each output a time and a redshift".to_owned());
        }
        let mut end = 0;
        for (tree, rows) in self.trees.iter().enumerate() {
            if rows.start != end || rows.is_empty() || rows.end > self.rows() {
                return Some(format!("tree {tree} does not have the rows that follow the tree before it"));
            }
            if let Some(index) = (0..rows.len()).find(|&index| !self.is_sound(tree, index)) {
                return Some(format!(
                    "row {index} of tree {tree} has a SnapNum, a mass or a pointer that is impossible"
                ));
            }
            end = rows.end;
        }
        (end != self.rows()).then(|| "TreeTable does not account for every row".to_owned())
    }

    fn is_sound(&self, tree: usize, index: usize) -> bool {
        let node = self.node(tree, index);
        let other = |index: usize| (index < self.trees[tree].len()).then(|| self.node(tree, index));
        node.output < self.times.len()
            && (node.mass > 0.0 && node.mass.is_finite())
            && node.descendant.is_none_or(|index| other(index).is_some_and(|later| later.output > node.output))
            && node.descendant.is_none_or(|later| later < index)
            && node
                .main_progenitor
                .is_none_or(|main| other(main).is_some_and(|earlier| earlier.descendant == Some(index)))
    }
}
