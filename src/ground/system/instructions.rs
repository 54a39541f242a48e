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

/// Hands a token's features to another macro of this file, so that they are listed once.
#[cfg(target_arch = "x86_64")]
macro_rules! with_features {
    (Avx512, $then:ident $($rest:tt)*) => {
        $crate::ground::system::instructions::$then!(
            ["avx512f", "avx512dq", "avx512bw", "avx512vl", "avx2", "fma", "bmi1", "bmi2", "popcnt"] $($rest)*
        )
    };
    (Avx2, $then:ident $($rest:tt)*) => {
        $crate::ground::system::instructions::$then!(["avx2", "fma", "bmi1", "bmi2", "popcnt"] $($rest)*)
    };
}

#[cfg(target_arch = "x86_64")]
macro_rules! detected {
    ([$($feature:tt),*]) => { $(is_x86_feature_detected!($feature))&&* };
}

/// The function is defined where the macro is used, so a profile shows it under its caller's name.
#[cfg(target_arch = "x86_64")]
macro_rules! compiled_for {
    ([$($feature:tt),*] $name:ident, $work:expr) => {{
        $(#[target_feature(enable = $feature)])*
        fn $name<T>(work: impl FnOnce() -> T) -> T {
            work()
        }
        let work = $crate::ground::system::instructions::once(
            #[inline(always)]
            || $work,
        );
        // SAFETY: `vectorised!` gets here only with a token, which exists only on a processor that has the features.
        unsafe { $name(work) }
    }};
}

/// Makes a closure `FnOnce` alone. Any other is called through a shim, which need not be inlined.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
pub fn once<T, F: FnOnce() -> T>(work: F) -> F {
    work
}

#[cfg(target_arch = "x86_64")]
pub(crate) use {compiled_for, detected, with_features};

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
            with_features!(Avx512, detected).then_some(Self::Avx512(Avx512(()))),
            #[cfg(target_arch = "x86_64")]
            with_features!(Avx2, detected).then_some(Self::Avx2(Avx2(()))),
            Some(Self::Baseline),
        ];
        sets.into_iter().flatten().collect()
    }

    /// The best that the processor has, or the one that `MATCHMAKER_VECTORS` names.
    pub fn best() -> Self {
        static BEST: LazyLock<InstructionSet> = LazyLock::new(|| {
            let sets = InstructionSet::available();
            let Some(wanted) = std::env::var_os("MATCHMAKER_VECTORS") else { return sets[0] };
            sets.iter().copied().find(|set| wanted.eq_ignore_ascii_case(set.key())).unwrap_or_else(|| {
                let keys: Vec<&str> = sets.iter().map(|set| set.key()).collect();
                log::warn!("MATCHMAKER_VECTORS is {wanted:?}, and is ignored: this processor has {}", keys.join(", "));
                sets[0]
            })
        });
        *BEST
    }

    fn key(self) -> &'static str {
        match self {
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(_) => "avx512",
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => "avx2",
            Self::Baseline => "baseline",
        }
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
                sets::with_features!(Avx512, compiled_for avx512, $work)
            }
            #[cfg(target_arch = "x86_64")]
            sets::InstructionSet::Avx2(token) => {
                let $token = token;
                sets::with_features!(Avx2, compiled_for avx2, $work)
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
