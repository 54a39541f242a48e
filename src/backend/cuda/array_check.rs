//! The self-test of the kernels that take a caller's arrays.

use super::arrays::{self, Borrowed, Strided};
use super::driver::Device;
use super::link::Labels;
use super::vetting::vet;
use crate::Result;
use crate::backend::ALONE;
use crate::ground::algorithms::leaders;
use crate::ground::space::cube::Cube;
use crate::ground::space::lattice::to_steps;

const ROWS: usize = 200;

pub fn check(device: &Device) -> Result<()> {
    // Both signs, and up to a hundred boxes away. The fourth column is passed over.
    let value = |row: usize, column: usize| ((4 * row + column) as f64 * 0.37 - 150.0).powi(3) / 3e3;
    let rows: Vec<[f64; 4]> = (0..ROWS).map(|row| std::array::from_fn(|column| value(row, column))).collect();
    let (uploaded, cube) = (device.upload(&rows)?, Cube::periodic(11.3));
    let array = Strided { address: *uploaded.address(), shape: [ROWS, 3], strides: [32, 8], item_bytes: 8 };
    let array = Borrowed { device, array };
    let points: Vec<[f64; 3]> = rows.iter().map(|&[x, y, z, _]| [x, y, z]).collect();

    vet(array.corners()? == Some([points[0], points[ROWS - 1]]), "wrong bounds of an array")?;
    let steps = array.place(cube)?.ok().map(|steps| device.download(&steps, 0..ROWS)).transpose()?;
    let expected = points.iter().map(|point| point.map(|x| to_steps(x, cube.side))).collect();
    vet(steps == Some(expected), "wrong positions of an array")?;
    let mut copy = vec![[0.0; 3]; ROWS];
    array.download(bytemuck::cast_slice_mut(&mut copy))?;
    vet(copy == points, "a wrong copy of an array")?;

    let (bound, min_members) = (40, 4);
    let labels: Vec<u32> = (0..ROWS as u32).map(|row| if row % 3 == 0 { ALONE } else { row * 7 % bound }).collect();
    let (numbers, mut expected) = (device.allocate::<i64>(ROWS)?, vec![0; ROWS]);
    arrays::number(device, &Labels { labels: device.upload(&labels)?, bound }, min_members, *numbers.address())?;
    leaders::number(&labels, bound, min_members, &mut expected);
    vet(device.download(&numbers, 0..ROWS)? == expected, "wrong numbers of groups")
}
