//! Little-endian fields from a file that may lie about its lengths.

/// The unread rest of a file. Each method is told what it reads, for the message if that fails.
pub(super) struct Bytes<'a>(pub &'a [u8]);

impl<'a> Bytes<'a> {
    /// `count` items of `size` bytes. Nothing is allocated for data that is not there.
    pub fn take(&mut self, count: usize, size: usize, what: &str) -> Result<&'a [u8], String> {
        let length = count.saturating_mul(size);
        let left = self.0.len();
        self.0.split_off(..length).ok_or_else(|| {
            format!("the file is truncated in {what}: {length} bytes are needed and {left} left")
        })
    }

    pub fn array<const N: usize>(&mut self, what: &str) -> Result<[u8; N], String> {
        let bytes = self.take(1, N, what)?;
        Ok(std::array::from_fn(|index| bytes[index]))
    }

    pub fn u32(&mut self, what: &str) -> Result<u32, String> {
        self.array(what).map(u32::from_le_bytes)
    }

    pub fn count(&mut self, what: &str) -> Result<usize, String> {
        self.u32(what).map(|count| count as usize)
    }

    /// `N` finite numbers.
    pub fn floats<const N: usize>(&mut self, what: &str) -> Result<[f32; N], String> {
        let (words, _) = self.take(N, 4, what)?.as_chunks();
        let values = std::array::from_fn(|index| f32::from_le_bytes(words[index]));
        check_finite(&values, what).map(|()| values)
    }

    pub fn finish(self) -> Result<(), String> {
        match self.0.len() {
            0 => Ok(()),
            extra => Err(format!("the file is {extra} bytes longer than its contents")),
        }
    }
}

pub(super) fn check_finite(values: &[f32], what: &str) -> Result<(), String> {
    if values.iter().all(|value| value.is_finite()) {
        return Ok(());
    }
    Err(format!("a number in {what} is infinite or NaN"))
}
