//! A caller's arrays in a GPU's memory, and labels there.

use crate::backend::cuda::{self, Allocation, Event, Stream, Strided};
use crate::ground::system::memory;
use crate::{Error, Result};

/// The type of an array's items.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "they are Rust's own names")]
pub enum Number {
    F32,
    F64,
    I32,
    I64,
    U32,
    U64,
}

impl Number {
    /// The size of one item.
    pub fn bytes(self) -> usize {
        if matches!(self, Self::F32 | Self::I32 | Self::U32) { 4 } else { 8 }
    }
}

/// Rows of numbers in a GPU's memory, for [`Finder::labels_on_device`](crate::Finder::labels_on_device). They are only
/// ever read.
pub struct DeviceArray {
    pub(super) layout: Strided,
    pub(super) number: Number,
    gpu: Option<usize>,
    pub(super) ready: Option<Event>,
}

impl DeviceArray {
    /// `address` is that of the first item, `shape` has the rows and the columns, and `strides` the bytes from one to
    /// the next. They are read once `stream`, a `CUstream`, has done the work that it has now.
    ///
    /// # Safety
    ///
    /// The items must stay allocated, and unchanged by other work, as long as this lives. They and the stream must
    /// belong to a device's primary context, as those of CUDA's runtime do.
    ///
    /// # Errors
    ///
    /// If the items are not aligned to 4 bytes, or the driver does not know their memory.
    pub unsafe fn new(
        address: u64,
        number: Number,
        shape: [usize; 2],
        strides: [isize; 2],
        stream: Option<usize>,
    ) -> Result<Self> {
        // A stride that is never taken may be anything.
        let strides = [0, 1].map(|axis| if shape[axis] > 1 { strides[axis] } else { 0 });
        let layout = Strided { address, shape, strides, item_bytes: number.bytes() };
        let gpu = (!shape.contains(&0)).then(|| gpu_of(layout)).transpose()?;
        // SAFETY: the caller vouches for the stream.
        let ready = gpu.zip(stream).map(|(gpu, stream)| unsafe { Event::after(gpu, stream) }).transpose()?;
        Ok(Self { layout, number, gpu, ready })
    }

    /// The CUDA ordinal of its device, for [`Finder::on_gpu`](crate::Finder::on_gpu). An empty array has none.
    pub fn gpu(&self) -> Option<usize> {
        self.gpu
    }

    /// The rows and the columns.
    pub fn shape(&self) -> [usize; 2] {
        self.layout.shape
    }

    /// The type of the items.
    pub fn number(&self) -> Number {
        self.number
    }
}

/// Both ends are looked up, since a kernel that strayed would break the context for all the libraries that share it.
fn gpu_of(Strided { address, shape, strides, item_bytes }: Strided) -> Result<usize> {
    if !address.is_multiple_of(4) || strides.iter().any(|stride| stride % 4 != 0) {
        return Err(Error::new("the array on the device is not aligned to 4 bytes", "give a contiguous copy"));
    }
    let spans = [0, 1].map(|axis| (shape[axis] as i128 - 1) * strides[axis] as i128);
    let lowest = spans.iter().fold(i128::from(address), |end, &span| end.saturating_add(span.min(0)));
    let highest =
        spans.iter().fold(i128::from(address) + item_bytes as i128 - 1, |end, &span| end.saturating_add(span.max(0)));
    let owner = |end: i128| u64::try_from(end).map_or(Ok(None), cuda::device_at);
    match (owner(lowest)?, owner(highest)?) {
        (Some(gpu), Some(other)) if gpu == other => Ok(gpu),
        _ => Err(Error::new(
            format!("the array at {address:#x} does not lie in a GPU's memory"),
            "check its address, shape and strides, and that it has not been freed",
        )),
    }
}

/// A 64-bit label for each particle, in a GPU's memory. It may be dropped on any thread, and after its finder.
pub struct DeviceLabels {
    address: u64,
    len: usize,
    gpu: usize,
    _memory: Option<Allocation>,
}

impl DeviceLabels {
    /// Room for `len` labels on the GPU with this CUDA ordinal.
    ///
    /// # Errors
    ///
    /// If there is no such GPU, or it is full.
    pub fn new(gpu: usize, len: usize) -> Result<Self> {
        let memory = (len > 0).then(|| Allocation::new(gpu, len.saturating_mul(size_of::<i64>()))).transpose()?;
        Ok(Self { address: memory.as_ref().map_or(0, |memory| memory.address), len, gpu, _memory: memory })
    }

    /// The caller's own room for them.
    ///
    /// # Safety
    ///
    /// It must stay allocated as long as this lives. Other work that uses it must come before the positions are ready.
    ///
    /// # Errors
    ///
    /// If it is not aligned to 8 bytes, or the driver does not know it.
    pub unsafe fn at(address: u64, len: usize) -> Result<Self> {
        if !address.is_multiple_of(8) {
            return Err(Error::new("the labels on the device are not aligned to 8 bytes", "allocate them apart"));
        }
        let layout = Strided { address, shape: [len, 1], strides: [8, 0], item_bytes: 8 };
        Ok(Self { address, len, gpu: if len == 0 { 0 } else { gpu_of(layout)? }, _memory: None })
    }

    /// The device pointer, which is 0 if [`DeviceLabels::new`] had no labels to make room for.
    pub fn address(&self) -> u64 {
        self.address
    }

    /// The number of labels.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The CUDA ordinal of their device.
    pub fn gpu(&self) -> usize {
        self.gpu
    }

    /// Copies them to the host.
    ///
    /// # Errors
    ///
    /// If the GPU fails.
    pub fn to_vec(&self) -> Result<Vec<i64>> {
        let mut labels = memory::untouched(self.len);
        if self.len > 0 {
            // SAFETY: the address has that many, and each call that writes them waits until it has.
            unsafe { Stream::new(self.gpu)?.download(self.address, &mut labels) }?;
        }
        Ok(labels)
    }

    /// Replaces them with labels from the host.
    ///
    /// # Errors
    ///
    /// If the lengths differ, or the GPU fails.
    pub fn copy_from(&mut self, labels: &[i64]) -> Result<()> {
        self.check_room(labels.len())?;
        // SAFETY: the address has room for that many, and they are ours to write.
        if self.len == 0 { Ok(()) } else { unsafe { Stream::new(self.gpu)?.upload(labels, self.address) } }
    }

    pub(super) fn check_room(&self, count: usize) -> Result<()> {
        let mismatch = || Error::new(format!("there is room for {} labels", self.len), format!("make it for {count}"));
        if count == self.len { Ok(()) } else { Err(mismatch()) }
    }
}

/// A stream for a producer of arrays to order its work before, as DLPack has it.
pub struct DeviceStream(Stream);

impl DeviceStream {
    /// On the GPU with this CUDA ordinal.
    ///
    /// # Errors
    ///
    /// If there is no such GPU.
    pub fn new(gpu: usize) -> Result<Self> {
        Stream::new(gpu).map(Self)
    }

    /// The `CUstream`.
    pub fn handle(&self) -> usize {
        self.0.handle
    }
}
