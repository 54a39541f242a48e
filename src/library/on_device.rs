//! Searches of particles that are in a GPU's memory.

use super::device_arrays::{DeviceArray, DeviceLabels, Number};
use super::finder::Finder;
use super::placement::{check_blur, check_length, open_cube, periodic_cube};
use super::reals::{Reals, refusal};
use crate::backend::cuda::CudaBackend;
use crate::ground::space::lattice::Linking;
use crate::ground::system::memory;
use crate::{Error, Result};

impl Finder {
    /// [`Finder::labels`] for positions on this finder's GPU. Neither they nor the labels cross the bus, unless the GPU
    /// has less than 64 bytes a particle free. No kernel is still running when this returns, even with an error.
    ///
    /// ```no_run
    /// use matchmaker::{DeviceArray, DeviceLabels, Finder, Number};
    ///
    /// # let (address, count, stream) = (0, 0, 0);
    /// // SAFETY: a kernel on `stream` has written `count` positions there, each as a `float4`.
    /// let positions = unsafe { DeviceArray::new(address, Number::F32, [count, 3], [16, 4], Some(stream)) }?;
    /// let gpu = positions.gpu().unwrap_or(0);
    /// let mut labels = DeviceLabels::new(gpu, count)?;
    /// Finder::on_gpu(gpu)?.labels_on_device(&positions, 0.2, Some(100.0), 20, &mut labels)?;
    /// # Ok::<(), matchmaker::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As [`Finder::labels`], and if the positions are not three floats a row, or anything is on another device.
    pub fn labels_on_device(
        &mut self,
        positions: &DeviceArray,
        linking_length: f64,
        box_size: Option<f64>,
        min_members: u64,
        labels: &mut DeviceLabels,
    ) -> Result<()> {
        let ([count, width], number) = (positions.shape(), positions.number);
        if width != 3 || !matches!(number, Number::F32 | Number::F64) {
            let cause = format!("a position on the device is {width} of {number:?}");
            return Err(Error::new(cause, "give x, y and z in single or double precision"));
        }
        labels.check_room(count)?;
        check_length("linking length", linking_length)?;
        let periodic = box_size.map(periodic_cube).transpose()?;
        if count == 0 {
            return Ok(());
        }
        self.backend_on(Some(labels.gpu()))?;
        let backend = self.backend_on(positions.gpu())?;
        if !backend.has_room_for(count)? {
            log::warn!("the GPU has too little memory free to link {count} particles at once, so they go by the host");
            let mut words: Vec<u64> = memory::untouched((3 * count * number.bytes()).div_ceil(8));
            let words = &mut bytemuck::cast_slice_mut(&mut words)[..3 * count * number.bytes() / 4];
            self.download(positions, words)?;
            let positions = match number {
                Number::F32 => Reals::Single(bytemuck::cast_slice(words)),
                _ => Reals::Double(bytemuck::cast_slice(words)),
            };
            return labels.copy_from(&self.labels(positions, linking_length, box_size, min_members)?);
        }
        backend.borrow(positions.layout, positions.ready.as_ref(), |array| {
            let cube = match periodic {
                Some(cube) => cube,
                None => open_cube(array.corners()?.unwrap_or_default(), linking_length)?,
            };
            check_blur(cube, linking_length)?;
            let labelled = array.label(cube, Linking::new(linking_length, cube.side), min_members, labels.address())?;
            labelled.map_err(|row| refusal("position", row, "finite"))
        })
    }

    /// Copies an array on this finder's GPU to the host, row after row with no gaps.
    ///
    /// # Errors
    ///
    /// If `words` is not exactly as large, the array is on another device, or the GPU fails.
    pub fn download(&mut self, array: &DeviceArray, words: &mut [u32]) -> Result<()> {
        let needed = array.shape()[0].saturating_mul(array.layout.row_words());
        if words.len() != needed {
            return Err(Error::new(
                format!("there is room for {} words", words.len()),
                format!("make it for {needed}"),
            ));
        }
        if needed == 0 {
            return Ok(());
        }
        self.backend_on(array.gpu())?.borrow(array.layout, array.ready.as_ref(), |array| array.download(words))
    }

    fn backend_on(&mut self, gpu: Option<usize>) -> Result<&mut CudaBackend> {
        let own = self.gpu().map_or("the CPU".to_owned(), |own| format!("GPU {own}"));
        self.cuda().filter(|backend| Some(backend.ordinal()) == gpu).ok_or_else(|| {
            let cause = format!("an array is on GPU {}, and the search on {own}", gpu.unwrap_or(0));
            Error::new(cause, "keep all of a search's arrays on one GPU, and search there")
        })
    }
}
