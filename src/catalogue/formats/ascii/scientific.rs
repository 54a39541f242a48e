//! Floats as C's `%E` prints them, several times faster than a general formatter.

use std::io::Write;

const SMALLEST_POWER: i32 = -46;

/// Powers of ten over the range of `f32` and of the factors that scale it to seven digits, good to 10⁻¹⁴.
const POWERS: [f64; 100] = {
    let mut powers = [1e-46; 100];
    let mut index = 1;
    while index < powers.len() {
        powers[index] = powers[index - 1] * 10.0;
        index += 1;
    }
    powers
};

fn power_of_ten(exponent: i32) -> f64 {
    POWERS[(exponent - SMALLEST_POWER) as usize]
}

/// The length of what [`push`] appends.
pub fn width(value: f32) -> usize {
    usize::from(value.is_sign_negative()) + if value.is_finite() { "0.000000E+00".len() } else { "NAN".len() }
}

pub fn push(text: &mut Vec<u8>, value: f32) {
    if value.is_sign_negative() {
        text.push(b'-');
    }
    if !value.is_finite() {
        return text.extend_from_slice(if value.is_nan() { b"NAN" } else { b"INF" });
    }
    let (digits, exponent) = if value == 0.0 { (0, 0) } else { seven_digits(value.abs()) };
    let mut field = *b"0.000000E+00";
    let mut rest = digits;
    for place in (2..8).rev() {
        field[place] += (rest % 10) as u8;
        rest /= 10;
    }
    field[0] += rest as u8;
    field[9] = if exponent < 0 { b'-' } else { b'+' };
    let power = exponent.unsigned_abs() as u8;
    field[10] += power / 10;
    field[11] += power % 10;
    text.extend_from_slice(&field);
}

/// The seven leading digits of a positive number, correctly rounded, and the power of ten of the first.
fn seven_digits(value: f32) -> (u32, i32) {
    let wide = f64::from(value);
    let power_of_two = (wide.to_bits() >> 52) as i32 - 1023;
    // 1233 / 4096 is log₁₀ 2, so this is the exponent or one less.
    let guess = (power_of_two * 1233) >> 12;
    let exponent = guess + i32::from(wide >= power_of_ten(guess + 1));
    let scaled = wide * power_of_ten(6 - exponent);
    let digits = (scaled + 0.5) as u32;
    // `scaled` is good to 10⁻⁶, which settles the rounding except near a tie.
    let settled = (scaled - f64::from(digits)).abs() < 0.499_99 && (1_000_000..10_000_000).contains(&digits);
    if settled { (digits, exponent) } else { exact_seven_digits(value) }
}

#[cold]
fn exact_seven_digits(value: f32) -> (u32, i32) {
    let mut text = [b' '; 12];
    write!(&mut text[..], "{value:.6e}").expect("the longest form, 1.234567e-45, fits");
    let number = |text: &[u8]| {
        text.iter().filter(|byte| byte.is_ascii_digit()).fold(0, |number, byte| number * 10 + u32::from(byte - b'0'))
    };
    let power = number(&text[9..]) as i32;
    (number(&text[..8]), if text[9] == b'-' { -power } else { power })
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng, rngs::SmallRng};

    #[track_caller]
    fn assert_as_in_c(value: f32) {
        let mut expected = [0u8; 32];
        // SAFETY: the buffer's length is passed with it, and `%E` takes one double.
        let length =
            unsafe { libc::snprintf(expected.as_mut_ptr().cast(), expected.len(), c"%E".as_ptr(), f64::from(value)) };
        let mut text = Vec::new();
        super::push(&mut text, value);
        assert_eq!(str::from_utf8(&text), str::from_utf8(&expected[..length as usize]));
        assert_eq!(super::width(value), length as usize);
    }

    #[test]
    fn random_bits_print_as_in_c() {
        let mut random = SmallRng::seed_from_u64(1);
        (0..300_000).map(|_| f32::from_bits(random.random())).filter(|value| !value.is_nan()).for_each(assert_as_in_c);
    }

    #[test]
    fn ties_and_limits_print_as_in_c() {
        let limits = [0.0, -0.0, f32::MAX, f32::MIN_POSITIVE, f32::INFINITY, f32::NEG_INFINITY, f32::NAN];
        limits.into_iter().for_each(assert_as_in_c);
        for step in 0..2000 {
            let step = step as f32;
            [1e6 + step / 2.0, 1e7 + step, 1e3 + step / 16.0, step / 4096.0].into_iter().for_each(assert_as_in_c);
        }
        for power in (-45..=38).map(|power| 10f64.powi(power)).chain((-149..=127).map(|power| 2f64.powi(power))) {
            let bits = (power as f32).to_bits();
            (bits.saturating_sub(8)..bits + 8).map(f32::from_bits).for_each(assert_as_in_c);
        }
    }
}
