//! Makes an operation on whole rows from an expression for one lane.

use super::{Operand, Row};

/// Fills some lanes of a row from up to four others. It may use the instructions that [`has_vectors`] finds.
pub type Operation = unsafe fn(rows: &mut [Row], to: usize, from: &[Operand; 4], lanes: u32);

/// An operation and its number of operands.
pub type Found = Option<(Operation, usize)>;

/// Whether this processor can run the code that [`with_vectors`] marks.
pub fn has_vectors() -> bool {
    #[cfg(target_arch = "x86_64")]
    return is_x86_feature_detected!("avx2")
        && is_x86_feature_detected!("fma")
        && is_x86_feature_detected!("bmi1")
        && is_x86_feature_detected!("bmi2")
        && is_x86_feature_detected!("popcnt");
    #[cfg(not(target_arch = "x86_64"))]
    false
}

/// Compiles a function, and what it inlines, for AVX2 and hardware FMA.
macro_rules! with_vectors {
    ($function:item) => {
        #[cfg_attr(target_arch = "x86_64", target_feature(enable = "avx2,fma,bmi1,bmi2,popcnt"))]
        $function
    };
}

/// A type that a lane can hold.
pub trait Value {
    /// Ignores the bits above the type's own.
    fn from_lane(bits: u64) -> Self;
    fn into_lane(self) -> u64;
}

macro_rules! values {
    ($($type:ty: |$bits:ident| $from:expr, |$value:ident| $into:expr;)*) => {$(
        impl Value for $type {
            #[inline(always)]
            fn from_lane($bits: u64) -> Self {
                $from
            }

            #[inline(always)]
            fn into_lane(self) -> u64 {
                let $value = self;
                $into
            }
        }
    )*};
}

values! {
    bool: |bits| bits & 1 == 1, |value| value.into();
    u8: |bits| bits as u8, |value| value.into();
    u16: |bits| bits as u16, |value| value.into();
    u32: |bits| bits as u32, |value| value.into();
    u64: |bits| bits, |value| value;
    i8: |bits| bits as i8, |value| (value as u8).into();
    i16: |bits| bits as i16, |value| (value as u16).into();
    i32: |bits| bits as i32, |value| (value as u32).into();
    i64: |bits| bits as i64, |value| value as u64;
    f32: |bits| f32::from_bits(bits as u32), |value| value.to_bits().into();
    f64: |bits| f64::from_bits(bits), |value| value.to_bits();
}

/// A [`Found`] from an expression for one lane. Each operand is cut to its type.
macro_rules! lanewise {
    (|$($name:ident: $type:ty),+| $result:expr) => {{
        use $crate::ptx::lanewise::{Operation, Value, has_vectors, with_vectors};
        use $crate::ptx::{LANES, Operand, Row, row::blend};

        #[inline(always)]
        fn portable(rows: &mut [Row], to: usize, from: &[Operand; 4], lanes: u32) {
            let &[$($name),+, ..] = from;
            $(let $name = &rows[$name];)+
            let (mut out, mut is_wide) = (Row::default(), false);
            for lane in 0..LANES {
                $(let $name = <$type>::from_lane($name.get(lane));)+
                let result = $result;
                is_wide = size_of_val(&result) > 4;
                out.set(lane, Value::into_lane(result));
            }
            blend(&mut rows[to].low, &out.low, lanes);
            if is_wide {
                blend(&mut rows[to].high, &out.high, lanes);
            }
        }
        with_vectors! {
            fn vector(rows: &mut [Row], to: usize, from: &[Operand; 4], lanes: u32) {
                portable(rows, to, from, lanes);
            }
        }
        let operation: Operation = if has_vectors() { vector } else { portable };
        Some((operation, [$(stringify!($name)),+].len()))
    }};
}

pub(crate) use {lanewise, with_vectors};
