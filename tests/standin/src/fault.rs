//! Failures, as the driver's error codes with a diagnosis.

/// The values of `CUresult` that the stand-in returns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Code {
    InvalidValue = 1,
    OutOfMemory = 2,
    NotInitialised = 3,
    NoDevice = 100,
    InvalidDevice = 101,
    InvalidContext = 201,
    InvalidPtx = 218,
    InvalidHandle = 400,
    NotFound = 500,
    NotReady = 600,
    IllegalAddress = 700,
    LaunchTimeout = 702,
    MisalignedAddress = 716,
    /// Also for what hardware would get wrong in silence, such as a race.
    LaunchFailed = 719,
    NotSupported = 801,
    CaptureUnsupported = 900,
    Unknown = 999,
}

#[derive(Clone, Debug)]
pub struct Fault {
    pub code: Code,
    pub message: String,
}

pub type Result<T> = std::result::Result<T, Fault>;

impl Code {
    #[cold]
    pub fn because(self, message: impl Into<String>) -> Fault {
        Fault { code: self, message: message.into() }
    }

    /// Fails with this code unless a rule holds.
    #[inline]
    pub fn unless(self, holds: bool, message: &str) -> Result<()> {
        if holds { Ok(()) } else { Err(self.because(message)) }
    }
}

impl Fault {
    pub fn at(self, place: impl std::fmt::Display) -> Self {
        self.code.because(format!("{}, in {place}", self.message))
    }
}
