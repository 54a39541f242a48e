//! A caller's strided arrays, as the slices that a search takes.

use std::borrow::Cow;
use std::ffi::{c_int, c_void};

use matchmaker::{DeviceArray, Finder, Number, Reals};
use rayon::prelude::*;

use crate::failure::{Failure, OUT_OF_MEMORY, Outcome, invalid};

/// In the order of the header's constants, which count from 1.
const NUMBERS: [Number; 6] = [Number::F32, Number::F64, Number::I32, Number::I64, Number::U32, Number::U64];

/// `matchmaker_array`.
#[repr(C)]
pub struct Description {
    data: *const c_void,
    number: c_int,
    stride: isize,
    component_stride: isize,
    on_device: c_int,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Quantity {
    Positions,
    Velocities,
    Masses,
    Ids,
}

/// An array that has been checked.
pub struct Array {
    address: usize,
    number: Number,
    shape: [usize; 2],
    strides: [isize; 2],
    pub on_device: Option<DeviceArray>,
}

/// Its rows in host memory, with no gaps.
pub struct Rows<'a> {
    number: Number,
    /// Aligned for any number.
    copy: Vec<u64>,
    /// The caller's own if there is no copy.
    borrowed: &'a [u32],
    words: usize,
}

impl Array {
    /// # Safety
    /// The description must be true of `count` particles as long as this lives, and so must `stream` be one.
    pub unsafe fn new(quantity: Quantity, given: Option<&Description>, count: usize, stream: usize) -> Outcome<Self> {
        let (name, width, kinds) = match quantity {
            Quantity::Positions => ("positions", 3, &NUMBERS[..2]),
            Quantity::Velocities => ("velocities", 3, &NUMBERS[..2]),
            Quantity::Masses => ("masses", 1, &NUMBERS[..2]),
            Quantity::Ids => ("IDs", 1, &NUMBERS[2..]),
        };
        if count == 0 {
            return Ok(Self { address: 0, number: kinds[1], shape: [0, width], strides: [0; 2], on_device: None });
        }
        let given = given.filter(|given| !given.data.is_null());
        let given =
            given.ok_or_else(|| invalid(format!("the {name} are NULL; give an array for {count} particles")))?;
        let number = NUMBERS.get((given.number as usize).wrapping_sub(1)).filter(|number| kinds.contains(number));
        let remedy = if quantity == Quantity::Ids {
            "an integer of 32 or 64 bits"
        } else {
            "MATCHMAKER_FLOAT or MATCHMAKER_DOUBLE"
        };
        let &number =
            number.ok_or_else(|| invalid(format!("the {name} have the type {}; give {remedy}", given.number)))?;

        let rows = if quantity == Quantity::Masses && given.stride == 0 { 1 } else { count };
        let step = if given.component_stride == 0 { number.bytes() as isize } else { given.component_stride };
        let [near, far] = [given.stride, step].map(isize::unsigned_abs);
        let (item, is_vector) = (number.bytes(), width > 1);
        // Either a particle's numbers lie together, or each component has an array.
        let are_apart = near >= far.saturating_mul(2).saturating_add(item)
            || far >= near.saturating_mul(rows - 1).saturating_add(item);
        if (rows > 1 && (near < item || (is_vector && !are_apart))) || (is_vector && far < item) {
            let cause = format!("the {name} overlap, with strides of {} and {step}", given.stride);
            return Err(invalid(format!("{cause}; give strides in bytes, such as the sizeof a particle")));
        }
        if near.max(width * item).checked_mul(rows).is_none_or(|bytes| bytes > isize::MAX as usize) {
            return Err(invalid(format!("the {name} of {count} particles cannot be in memory; check the count")));
        }
        let (address, shape, strides) = (given.data as usize, [rows, width], [given.stride, step]);
        // SAFETY: the caller vouches for the memory and the stream.
        let borrow = || unsafe { DeviceArray::new(address as u64, number, shape, strides, Some(stream)) };
        Ok(Self { address, number, shape, strides, on_device: (given.on_device != 0).then(borrow).transpose()? })
    }

    pub fn gpu(&self) -> Option<usize> {
        self.on_device.as_ref().and_then(DeviceArray::gpu)
    }

    /// `finder` must be on the array's GPU, if it has one.
    pub fn rows(&self, finder: Option<&mut Finder>) -> Outcome<Rows<'_>> {
        let (&Self { address, number, shape: [rows, width], strides, .. }, item) = (self, self.number.bytes());
        let words = rows * width * item / 4;
        let is_packed = strides == [(width * item) as isize, item as isize] && address.is_multiple_of(item);
        if is_packed && self.on_device.is_none() {
            // SAFETY: the caller of `new` vouched for this memory, which has no gaps and is aligned.
            let borrowed = unsafe { std::slice::from_raw_parts(address as *const u32, words) };
            return Ok(Rows { number, copy: Vec::new(), borrowed, words });
        }
        let mut copy = zeros(words.div_ceil(2))?;
        let packed: &mut [u32] = &mut bytemuck::cast_slice_mut(&mut copy)[..words];
        if let (Some(array), Some(finder)) = (&self.on_device, finder) {
            finder.download(array, packed)?;
        } else {
            assert!(self.on_device.is_none(), "an array on a GPU has no finder");
            packed.par_chunks_mut(width * item / 4).enumerate().with_min_len(1 << 12).for_each(|(row, packed)| {
                for (column, packed) in packed.chunks_mut(item / 4).enumerate() {
                    let from = address.wrapping_add_signed(row as isize * strides[0] + column as isize * strides[1]);
                    // SAFETY: the caller of `new` vouched for each item.
                    let word = |index| unsafe { (from as *const u32).add(index).read_unaligned() };
                    packed.iter_mut().enumerate().for_each(|(index, packed)| *packed = word(index));
                }
            });
        }
        Ok(Rows { number, copy, borrowed: &[], words })
    }
}

impl Rows<'_> {
    fn words(&self) -> &[u32] {
        if self.borrowed.is_empty() { &bytemuck::cast_slice(&self.copy)[..self.words] } else { self.borrowed }
    }

    pub fn reals<const N: usize>(&self) -> Reals<'_, N> {
        match self.number {
            Number::F32 => Reals::Single(bytemuck::cast_slice(self.words()).as_chunks().0),
            _ => Reals::Double(bytemuck::cast_slice(self.words()).as_chunks().0),
        }
    }

    pub fn ids(&self) -> Outcome<Cow<'_, [u64]>> {
        let ids = if self.number.bytes() == 8 {
            Cow::Borrowed(bytemuck::cast_slice(self.words()))
        } else {
            let mut wide = zeros(self.words)?;
            wide.par_iter_mut().zip(self.words()).for_each(|(wide, &id)| *wide = id.into());
            Cow::Owned(wide)
        };
        let sign =
            if matches!(self.number, Number::I32 | Number::I64) { 1 << (8 * self.number.bytes() - 1) } else { 0 };
        match ids.par_iter().position_first(|id| id & sign != 0) {
            Some(index) => Err(invalid(format!("the ID at index {index} is negative; give integers from 0"))),
            None => Ok(ids),
        }
    }
}

fn zeros(len: usize) -> Outcome<Vec<u64>> {
    bytemuck::try_zeroed_vec(len).map_err(|()| out_of_memory(len.saturating_mul(8)))
}

pub fn out_of_memory(bytes: usize) -> Failure {
    let message = format!("the search needs about {} MB more; allow more memory, or use more ranks", bytes >> 20);
    Failure { code: OUT_OF_MEMORY, message }
}
