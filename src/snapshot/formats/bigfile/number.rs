//! The number types of bigfile, which are numpy's.

#[derive(Clone, Copy)]
pub struct Number {
    /// `f`, `i`, `u`, `b` or `S`.
    pub kind: u8,
    pub width: usize,
    pub swapped: bool,
}

impl Number {
    /// From text such as `<f8`.
    pub fn parse(text: &str) -> Option<Self> {
        let (order, rest) = text.split_at_checked(usize::from(text.starts_with(['<', '>', '=', '|'])))?;
        let swapped = order == if cfg!(target_endian = "little") { ">" } else { "<" };
        Some(Self {
            kind: *rest.as_bytes().first()?,
            width: rest.get(1..)?.parse().ok().filter(|&width| width > 0)?,
            swapped,
        })
    }

    /// `None` for text.
    pub fn values(self, bytes: &[u8]) -> Option<Vec<f64>> {
        let value = |bytes: &[u8]| {
            let mut word = [0; 8];
            word.get_mut(..self.width)?.copy_from_slice(bytes);
            if self.swapped == cfg!(target_endian = "little") {
                word[..self.width].reverse();
            }
            let (bits, spare) = (u64::from_le_bytes(word), 64 - 8 * self.width);
            match (self.kind, self.width) {
                (b'f', 8) => Some(f64::from_bits(bits)),
                (b'f', 4) => Some(f32::from_bits(bits as u32).into()),
                (b'i', _) => Some(((bits << spare) as i64 >> spare) as f64),
                (b'u' | b'b', _) => Some(bits as f64),
                _ => None,
            }
        };
        bytes.chunks_exact(self.width).map(value).collect()
    }
}
