//! A reader of DER that, like Go's, does not mind what follows the last element that it is asked for.

pub const BOOLEAN: u8 = 0x01;
pub const INTEGER: u8 = 0x02;
pub const BIT_STRING: u8 = 0x03;
pub const OCTET_STRING: u8 = 0x04;
pub const OBJECT_IDENTIFIER: u8 = 0x06;
pub const SEQUENCE: u8 = 0x30;
pub const SET: u8 = 0x31;

/// The tag `[number]` of a plain value.
pub const fn primitive(number: u8) -> u8 {
    0x80 | number
}

/// The tag `[number]` around other elements.
pub const fn constructed(number: u8) -> u8 {
    0xa0 | number
}

/// The bytes still to be read. A method gives `None` if they are malformed.
#[derive(Clone, Copy, PartialEq)]
pub struct Der<'a>(pub &'a [u8]);

impl<'a> Der<'a> {
    pub fn is_empty(self) -> bool {
        self.0.is_empty()
    }

    pub fn is_at(self, tag: u8) -> bool {
        self.0.first() == Some(&tag)
    }

    /// The next element's tag and content.
    pub fn any(&mut self) -> Option<(u8, Self)> {
        let (&[tag, first], mut rest) = self.0.split_first_chunk()?;
        require(tag & 0x1f != 0x1f)?;
        let mut length = usize::from(first);
        if first >= 0x80 {
            let digits = rest.split_off(..length - 0x80).filter(|digits| matches!(digits.len(), 1..=4))?;
            length = digits.iter().fold(0, |length, digit| length << 8 | usize::from(*digit));
            require(digits[0] != 0 && length >= 0x80)?;
        }
        let content = rest.split_off(..length)?;
        self.0 = rest;
        Some((tag, Self(content)))
    }

    pub fn read(&mut self, wanted: u8) -> Option<Self> {
        let (tag, content) = self.any()?;
        (tag == wanted).then_some(content)
    }

    /// Empty if the next element has another tag.
    pub fn optional(&mut self, tag: u8) -> Option<Self> {
        if self.is_at(tag) { self.read(tag) } else { Some(Self(&[])) }
    }

    /// Calls `read` until nothing is left.
    pub fn each<T>(mut self, mut read: impl FnMut(&mut Self) -> Option<T>) -> Option<()> {
        while !self.is_empty() {
            read(&mut self)?;
        }
        Some(())
    }

    /// False if it is left out.
    pub fn flag(&mut self) -> Option<bool> {
        if !self.is_at(BOOLEAN) {
            return Some(false);
        }
        match self.read(BOOLEAN)?.0 {
            [0] => Some(false),
            [0xff] => Some(true),
            _ => None,
        }
    }

    /// In two's complement, high byte first.
    pub fn integer(&mut self, tag: u8) -> Option<&'a [u8]> {
        match self.read(tag)?.0 {
            [] | [0, 0..0x80, ..] | [0xff, 0x80..=0xff, ..] => None,
            digits => Some(digits),
        }
    }

    pub fn small_integer(&mut self, tag: u8) -> Option<i64> {
        let digits = self.integer(tag).filter(|digits| digits.len() <= 8)?;
        let sign = if digits[0] < 0x80 { 0 } else { -1 };
        Some(digits.iter().fold(sign, |number, digit| number << 8 | i64::from(*digit)))
    }

    pub fn positive_integer(&mut self) -> Option<&'a [u8]> {
        self.integer(INTEGER).filter(|digits| digits[0] < 0x80 && digits != &[0])
    }

    /// The number of unused bits at the end, and the bytes.
    pub fn bit_string(&mut self) -> Option<(u8, &'a [u8])> {
        let (&unused, bytes) = self.read(BIT_STRING)?.0.split_first()?;
        let zeros = bytes.last().map_or(0, |last| last.trailing_zeros().min(7));
        (u32::from(unused) <= zeros).then_some((unused, bytes))
    }

    /// One whose numbers fit into 31 bits.
    pub fn identifier(&mut self) -> Option<&'a [u8]> {
        let fits = |number: &[u8]| number.len() < 5 || (number.len() == 5 && number[0] < 0x88);
        self.long_identifier().filter(|identifier| numbers_of(identifier).all(fits))
    }

    pub fn long_identifier(&mut self) -> Option<&'a [u8]> {
        let identifier = self.read(OBJECT_IDENTIFIER)?.0;
        require(*identifier.last()? < 0x80 && numbers_of(identifier).all(|number| number[0] != 0x80))?;
        Some(identifier)
    }
}

fn numbers_of(identifier: &[u8]) -> impl Iterator<Item = &[u8]> {
    identifier.split_inclusive(|digit| *digit < 0x80)
}

pub fn require(condition: bool) -> Option<()> {
    condition.then_some(())
}
