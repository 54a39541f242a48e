//! The columns within Tipsy's records, and the types of its three families.

use super::files::Layout;
use super::ids;
use crate::Result;
use crate::ground::records::particles::{BLACK_HOLES, GAS, STARS};
use crate::snapshot::formats::sorting::{self, Family};
use crate::snapshot::stored::gathered::census::Takers;
use crate::snapshot::stored::gathered::field::{Field, Shape};
use crate::snapshot::stored::gathered::mixture::{Marks, Mixture};
use crate::snapshot::stored::gathered::store::{Gathered, Origin};
use crate::snapshot::stored::gathered::stream::Reader;
use crate::snapshot::stored::piece::{Column, Piece, Quantity, Storage};
use crate::snapshot::stored::stated::Stated;

const GAS_FAMILY: usize = 0;
const DARK_FAMILY: usize = 1;
const STAR_FAMILY: usize = 2;

/// Places among a record's numbers.
const MASS: usize = 0;
const POSITION: usize = 1;
const VELOCITY: usize = 4;
const TEMPERATURE: usize = 8;
const FORMATION_TIME: usize = 8;
const SOFTENING: [usize; 3] = [9, 7, 9];

/// The records are the piece's first stream.
pub struct Records<'a> {
    pub layout: &'a Layout,
    pub swapped: bool,
    pub ids: Option<Origin>,
}

impl Records<'_> {
    pub fn place(&self, piece: &mut Piece, stated: &mut Stated, takers: Takers<'_>) -> Result<()> {
        let counts = self.layout.counts;
        if counts[GAS_FAMILY] > 0 {
            let mut columns = self.columns(GAS_FAMILY, Shape::Vector);
            columns.push((Quantity::Energy, Origin::Field(self.field(GAS_FAMILY, TEMPERATURE))));
            sorting::place(piece, GAS, counts[GAS_FAMILY], &columns, None);
        }
        let family = |family: usize, marks| Family {
            piece: 0,
            mixture: Mixture { rows: counts[family], mass: self.field(family, MASS), marks },
            columns: self.columns(family, Shape::Vector),
        };
        let mut families = vec![family(STAR_FAMILY, Marks::FormationTime(self.field(STAR_FAMILY, FORMATION_TIME)))];
        let presumed = self.presumed_mass(piece)?;
        families.extend(presumed.is_none().then(|| family(DARK_FAMILY, Marks::AllDark)));
        let sorted = sorting::sort(std::slice::from_mut(piece), &families, Some(2), takers)?;
        stated.mass_table = sorted.mass_table;
        stated.notes.extend(sorted.note);
        if let Some(mass) = presumed {
            let stored = if self.swapped { mass.to_bits().swap_bytes() } else { mass.to_bits() };
            let columns = self.columns(DARK_FAMILY, Shape::VectorAfter(stored.to_ne_bytes()));
            sorting::place(piece, 1, counts[DARK_FAMILY], &columns, None);
            (stated.mass_table[1], stated.presumed_mass) = (mass.into(), Some(1));
        }
        Ok(())
    }

    /// Looking at every mass means reading the whole file once more. A large cube of particles whose sample has one
    /// mass is no zoom, and is spared that: its masses are checked as its positions are read.
    fn presumed_mass(&self, piece: &Piece) -> Result<Option<f32>> {
        const LARGE: u64 = 1 << 18;
        const PLACES: u64 = 128;
        const ROWS_IN_A_PLACE: u64 = 16;
        let (count, masses) = (self.layout.counts[DARK_FAMILY], self.field(DARK_FAMILY, MASS));
        if count < LARGE || ((count as f64).cbrt().round() as u64).pow(3) != count || masses.width != 4 {
            return Ok(None);
        }
        let (reader, mut sample) = (Reader::new(&piece.store.streams), Vec::<f32>::new());
        for first in (0..=PLACES).map(|place| (count - ROWS_IN_A_PLACE) * place / PLACES) {
            sample.extend(masses.values::<f32>(&reader, &(first..first + ROWS_IN_A_PLACE))?);
        }
        Ok(Some(sample[0]).filter(|&mass| mass > 0.0 && mass.is_finite() && sample.iter().all(|&other| other == mass)))
    }

    /// That of the type's first particle, as it is stored.
    pub fn softening(&self, piece: &Piece, kind: usize) -> Result<Option<f64>> {
        let Some(Column { storage: Storage::Gathered(positions), .. }) = piece.column(kind, Quantity::Position) else {
            return Ok(None);
        };
        let family = match kind {
            GAS => GAS_FAMILY,
            STARS | BLACK_HOLES => STAR_FAMILY,
            _ => DARK_FAMILY,
        };
        let field = self.field(family, SOFTENING[family]);
        let (column, mut value) = (Gathered { origin: Origin::Field(field), ..*positions }, [0u64]);
        let bytes = &mut bytemuck::cast_slice_mut(&mut value)[..field.width];
        piece.store.read(&Reader::new(&piece.store.streams), &column, 0..1, bytes)?;
        Ok(Some(if field.width == 8 {
            *bytemuck::from_bytes(bytes)
        } else {
            (*bytemuck::from_bytes::<f32>(bytes)).into()
        }))
    }

    fn columns(&self, family: usize, of_positions: Shape) -> Vec<(Quantity, Origin)> {
        let column = |number, shape| Origin::Field(Field { shape, ..self.field(family, number) });
        let earlier = self.layout.counts[..family].iter().sum();
        let mut columns = vec![
            (Quantity::Mass, column(MASS, Shape::Scalar)),
            (Quantity::Position, column(POSITION, of_positions)),
            (Quantity::Velocity, column(VELOCITY, Shape::Vector)),
        ];
        columns.extend(self.ids.map(|ids| (Quantity::Id, ids::skipping(ids, earlier))));
        columns
    }

    fn field(&self, family: usize, number: usize) -> Field {
        let Layout { counts, doubles, .. } = *self.layout;
        Field {
            stream: 0,
            offset: doubles.start(counts, family) + doubles.offset(number) as u64,
            stride: doubles.record_bytes(family),
            width: doubles.width(number),
            swapped: self.swapped,
            shape: Shape::Scalar,
        }
    }
}
