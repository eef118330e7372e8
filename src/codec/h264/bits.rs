//! Bits into bytes, and bytes into NAL units.

pub(super) const START_CODE: [u8; 4] = [0, 0, 0, 1];

/// Writes fields with the most significant bit first.
#[derive(Default)]
pub(super) struct BitWriter {
    bytes: Vec<u8>,
    pending: u64,
    pending_bits: u32,
}

impl BitWriter {
    /// `value` must fit in `bits`, which is at most 32.
    pub fn put(&mut self, bits: u32, value: u32) {
        debug_assert!(u64::from(value) >> bits == 0);
        self.pending = self.pending << bits | u64::from(value);
        self.pending_bits += bits;
        while self.pending_bits >= 8 {
            self.pending_bits -= 8;
            self.bytes.push((self.pending >> self.pending_bits) as u8);
        }
    }

    pub fn flag(&mut self, flag: bool) {
        self.put(1, flag.into());
    }

    /// Exp-Golomb, ue(v).
    pub fn unsigned(&mut self, value: u32) {
        let zeros = (value + 1).ilog2();
        self.put(zeros, 0);
        self.put(zeros + 1, value + 1);
    }

    /// Exp-Golomb, se(v).
    pub fn signed(&mut self, value: i32) {
        self.unsigned(signed_code(value));
    }

    /// Repeats `flag` up to the next byte.
    pub fn align(&mut self, flag: bool) {
        while self.pending_bits != 0 {
            self.flag(flag);
        }
    }

    /// The bytes so far, which must be whole.
    pub fn into_bytes(self) -> Vec<u8> {
        debug_assert_eq!(self.pending_bits, 0);
        self.bytes
    }

    /// Ends a payload with its stop bit.
    pub fn finish(mut self) -> Vec<u8> {
        self.flag(true);
        self.align(false);
        self.bytes
    }
}

/// 0, 1, -1, 2, -2 and so on, numbered from zero.
pub(super) fn signed_code(value: i32) -> u32 {
    2 * value.unsigned_abs() - u32::from(value > 0)
}

/// Appends a start code and a unit, with every false start code in it broken up.
pub(super) fn append_unit(stream: &mut Vec<u8>, header: u8, payload: &[u8]) {
    stream.reserve(payload.len() + 8);
    stream.extend(START_CODE);
    stream.push(header);
    let mut zeros = 0;
    for &byte in payload {
        if zeros == 2 && byte <= 3 {
            stream.push(3);
            zeros = 0;
        }
        zeros = if byte == 0 { zeros + 1 } else { 0 };
        stream.push(byte);
    }
}
