//! Variable-length integers: seven bits to a byte, the lowest first. Signed ones are zigzagged.

use scanback_ir::Fault;

pub(crate) trait Put {
    fn unsigned(&mut self, value: u64);

    #[inline]
    fn signed(&mut self, value: i64) {
        self.unsigned((value << 1 ^ value >> 63) as u64);
    }

    /// 0 stands for none.
    fn fault(&mut self, fault: Option<Fault>) {
        self.unsigned(fault.map_or(0, |fault| fault as u64 + 1));
    }
}

impl Put for Vec<u8> {
    #[inline]
    fn unsigned(&mut self, mut value: u64) {
        while value >= 0x80 {
            self.push(value as u8 | 0x80);
            value >>= 7;
        }
        self.push(value as u8);
    }
}

/// A position in a block's contents. Every method gives `None` if they end too early or make no sense.
pub(crate) struct Take<'a>(pub &'a [u8]);

impl<'a> Take<'a> {
    #[inline]
    pub(crate) fn byte(&mut self) -> Option<u8> {
        self.0.split_off_first().copied()
    }

    #[inline]
    pub(crate) fn bytes(&mut self, count: usize) -> Option<&'a [u8]> {
        self.0.split_off(..count)
    }

    #[inline]
    pub(crate) fn unsigned(&mut self) -> Option<u64> {
        let mut value = 0;
        for shift in (0..64).step_by(7) {
            let byte = self.byte()?;
            value |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Some(value);
            }
        }
        None
    }

    #[inline]
    pub(crate) fn signed(&mut self) -> Option<i64> {
        self.unsigned().map(|value| (value >> 1) as i64 ^ -((value & 1) as i64))
    }

    /// A number below `count`.
    #[inline]
    pub(crate) fn index(&mut self, count: usize) -> Option<usize> {
        self.unsigned().filter(|&index| index < count as u64).map(|index| index as usize)
    }

    /// A number that can be added to others without overflowing.
    #[inline]
    pub(crate) fn count(&mut self) -> Option<u64> {
        self.unsigned().filter(|&count| count < 1 << 60)
    }

    pub(crate) fn fault(&mut self) -> Option<Option<Fault>> {
        self.index(Fault::ALL.len() + 1).map(|code| code.checked_sub(1).map(|index| Fault::ALL[index]))
    }
}
