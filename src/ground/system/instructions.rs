//! Chooses the vector instructions at run time.

use std::sync::LazyLock;

/// Proof that the processor has AVX-512 (F, DQ, BW and VL), and all that [`Avx2`] proves.
#[cfg(target_arch = "x86_64")]
#[derive(Clone, Copy, Debug)]
pub struct Avx512(());

/// Proof that the processor has AVX2, FMA, BMI1, BMI2 and POPCNT.
#[cfg(target_arch = "x86_64")]
#[derive(Clone, Copy, Debug)]
pub struct Avx2(());

/// Plain code that the compiler vectorises for SSE2 or NEON.
#[derive(Clone, Copy, Debug)]
pub struct Baseline;

/// Gives a token the means to make itself, and to compile a closure for its features.
macro_rules! features {
    ($token:ident: $($feature:tt),*) => {
        #[cfg(target_arch = "x86_64")]
        impl $token {
            fn detect() -> Option<Self> {
                ($(is_x86_feature_detected!($feature))&&*).then_some(Self(()))
            }

            #[inline]
            pub fn run<T>(self, work: impl FnOnce() -> T) -> T {
                $(#[target_feature(enable = $feature)])*
                fn compiled<T>(work: impl FnOnce() -> T) -> T {
                    work()
                }
                // SAFETY: the token exists only on a processor that has the function's features.
                unsafe { compiled(work) }
            }
        }
    };
}

features!(Avx512: "avx512f", "avx512dq", "avx512bw", "avx512vl", "avx2", "fma", "bmi1", "bmi2", "popcnt");
features!(Avx2: "avx2", "fma", "bmi1", "bmi2", "popcnt");

#[derive(Clone, Copy, Debug)]
pub enum InstructionSet {
    #[cfg(target_arch = "x86_64")]
    Avx512(Avx512),
    #[cfg(target_arch = "x86_64")]
    Avx2(Avx2),
    Baseline,
}

impl InstructionSet {
    /// Those that this processor has, best first.
    pub fn available() -> Vec<Self> {
        let sets = [
            #[cfg(target_arch = "x86_64")]
            Avx512::detect().map(Self::Avx512),
            #[cfg(target_arch = "x86_64")]
            Avx2::detect().map(Self::Avx2),
            Some(Self::Baseline),
        ];
        sets.into_iter().flatten().collect()
    }

    pub fn best() -> Self {
        static BEST: LazyLock<InstructionSet> = LazyLock::new(|| InstructionSet::available()[0]);
        *BEST
    }

    pub fn name(self) -> &'static str {
        match self {
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(_) => "AVX-512",
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => "AVX2",
            Self::Baseline => "baseline vectors",
        }
    }
}

/// Compiles an expression for each instruction set, with its token, and runs the one for `$set`. Only what is inlined
/// into the expression gets the instructions.
macro_rules! vectorised {
    ($set:expr, |$token:pat_param| $work:expr) => {{
        use $crate::ground::system::instructions as sets;
        match $set {
            #[cfg(target_arch = "x86_64")]
            sets::InstructionSet::Avx512(token) => {
                let $token = token;
                token.run(
                    #[inline(always)]
                    || $work,
                )
            }
            #[cfg(target_arch = "x86_64")]
            sets::InstructionSet::Avx2(token) => {
                let $token = token;
                token.run(
                    #[inline(always)]
                    || $work,
                )
            }
            sets::InstructionSet::Baseline => {
                let $token = sets::Baseline;
                $work
            }
        }
    }};
}
pub(crate) use vectorised;

/// The places of a mask's set bits.
#[inline(always)]
pub fn set_bits(mut mask: u32) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let place = (mask != 0).then(|| mask.trailing_zeros() as usize);
        mask &= mask.wrapping_sub(1);
        place
    })
}
