//! The binary arithmetic coder (9.3.4), putting out whole bytes.

use super::tables::{CONTEXTS, LESS_LIKELY_RANGE, STATE_AFTER_LESS_LIKELY};
use crate::codec::h264::layer::Payload;

const REGISTER_BITS: i32 = 10;

pub(super) struct ArithmeticEncoder {
    bytes: Vec<u8>,
    /// The interval's lower end, below the bits that have left the register but fill no byte yet.
    low: u32,
    range: u32,
    /// How many such bits there are. The standard drops the very first, so this starts at -1.
    pending_bits: i32,
    /// Per context: twice its probability state, plus its more likely value.
    states: [u8; CONTEXTS],
    bins: usize,
}

impl ArithmeticEncoder {
    /// Carries on after `bytes`, with contexts from their `(slope, offset)` over QP (9.3.1.1).
    pub fn new(bytes: Vec<u8>, initial: [(i8, i8); CONTEXTS], qp: u8) -> Self {
        let states = initial.map(|(slope, offset)| {
            match (((i32::from(slope) * i32::from(qp)) >> 4) + i32::from(offset)).clamp(1, 126)
                as u8
            {
                state @ ..64 => (63 - state) << 1,
                state => (state - 64) << 1 | 1,
            }
        });
        Self { bytes, low: 0, range: 510, pending_bits: -1, states, bins: 0 }
    }

    pub fn put(&mut self, context: usize, bin: bool) {
        self.bins += 1;
        let (state, likely) = (self.states[context] >> 1, self.states[context] & 1);
        let less_likely =
            u32::from(LESS_LIKELY_RANGE[usize::from(state)][self.range as usize >> 6 & 3]);
        self.range -= less_likely;
        self.states[context] = if u8::from(bin) == likely {
            (state + 1).min(62) << 1 | likely
        } else {
            self.low += self.range;
            self.range = less_likely;
            STATE_AFTER_LESS_LIKELY[usize::from(state)] << 1 | (likely ^ u8::from(state == 0))
        };
        self.renormalise();
    }

    /// A bin that is as likely one way as the other.
    pub fn bypass(&mut self, bin: bool) {
        self.bins += 1;
        self.low = 2 * self.low + u32::from(bin) * self.range;
        self.pending_bits += 1;
        self.put_out_byte();
    }

    /// Exp-Golomb of order `order`, in bypass bins.
    pub fn exp_golomb(&mut self, value: u32, order: u32) {
        let code = value + (1 << order);
        for _ in order..code.ilog2() {
            self.bypass(true);
        }
        self.bypass(false);
        for bit in (0..code.ilog2()).rev() {
            self.bypass(code >> bit & 1 == 1);
        }
    }

    /// Says that arithmetic coding goes on.
    pub fn carry_on(&mut self) {
        self.bins += 1;
        self.range -= 2;
        self.renormalise();
    }

    /// Says that arithmetic coding stops, and ends it with a one and zeros up to the next byte.
    fn terminate(&mut self) {
        self.bins += 1;
        self.low += self.range - 2;
        self.shift(7);
        self.low = self.low & !0x7f | 0x80;
        self.shift(3);
        if self.pending_bits > 0 {
            self.shift(8 - self.pending_bits as u32);
        }
    }

    /// Interrupts arithmetic coding for `bytes`. The contexts keep their states.
    pub fn raw_bytes(&mut self, bytes: &[u8]) {
        self.terminate();
        self.bytes.extend(bytes);
        (self.low, self.range, self.pending_bits) = (0, 510, -1);
    }

    pub fn finish(mut self) -> Payload {
        self.terminate();
        Payload { bytes: self.bytes, bins: self.bins }
    }

    fn renormalise(&mut self) {
        let bits = self.range.leading_zeros() - 23;
        self.range <<= bits;
        self.shift(bits);
    }

    fn shift(&mut self, bits: u32) {
        self.low <<= bits;
        self.pending_bits += bits as i32;
        self.put_out_byte();
    }

    fn put_out_byte(&mut self) {
        if self.pending_bits < 8 {
            return;
        }
        self.pending_bits -= 8;
        let kept = REGISTER_BITS + self.pending_bits;
        let top = self.low >> kept;
        self.low &= (1 << kept) - 1;
        if top > 0xff {
            for byte in self.bytes.iter_mut().rev() {
                *byte = byte.wrapping_add(1);
                if *byte != 0 {
                    break;
                }
            }
        }
        self.bytes.push(top as u8);
    }
}
