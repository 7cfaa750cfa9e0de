//! Where vendors behave differently. The grammar is the same for all.

use std::str::FromStr;

use scanback_literal::{MILLISECOND, SECOND, Temporal};

use crate::types::{Int, Time};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Dialect {
    #[default]
    Iec,
    /// Beremiz and OpenPLC.
    Matiec,
    /// CODESYS and TwinCAT.
    Codesys,
}

impl FromStr for Dialect {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        match name.to_ascii_lowercase().as_str() {
            "iec" => Ok(Self::Iec),
            "matiec" => Ok(Self::Matiec),
            "codesys" => Ok(Self::Codesys),
            _ => {
                Err("the dialects are iec, matiec (Beremiz, OpenPLC) and codesys (CODESYS, TwinCAT)"
                    .to_owned())
            }
        }
    }
}

impl Dialect {
    /// The integer that stores a time, and how many nanoseconds it counts in.
    pub fn storage(self, time: Time) -> (Int, i64) {
        if self == Self::Codesys && !time.long {
            (Int::UDINT, self.number_unit(time))
        } else {
            (Int::LINT, 1)
        }
    }

    /// How many nanoseconds 1 stands for, when a time is converted to or from a number.
    pub(crate) fn number_unit(self, Time { kind, long }: Time) -> i64 {
        match kind {
            _ if long => 1,
            Temporal::Duration | Temporal::TimeOfDay if self != Self::Matiec => MILLISECOND,
            _ => SECOND,
        }
    }

    pub(crate) fn string_capacity(self) -> u32 {
        match self {
            Self::Iec => 254,
            Self::Matiec => 126,
            Self::Codesys => 80,
        }
    }

    pub(crate) fn rounds_ties_to_even(self) -> bool {
        self != Self::Codesys
    }

    /// Whether bit strings and reals are spelt as C's `printf` does.
    pub(crate) fn is_built_on_c(self) -> bool {
        self == Self::Matiec
    }

    /// Whether an enumeration that has the value 0 starts with that, and not with its first.
    pub fn starts_enumerations_at_zero(self) -> bool {
        self == Self::Codesys
    }

    pub(crate) fn shifts_keep_sign(self) -> bool {
        self == Self::Codesys
    }

    /// Whether a time of day that passes midnight starts again, or counts on.
    pub(crate) fn wraps_at_midnight(self) -> bool {
        self != Self::Codesys
    }

    /// Whether integers may be assigned to enumerations, and variables used in initial values.
    pub(crate) fn is_lenient(self) -> bool {
        self == Self::Codesys
    }

    /// Whether `%IX`, `%IW` and `%ID` are views of the same bytes, not separate tables.
    pub fn addresses_overlap(self) -> bool {
        self == Self::Codesys
    }

    /// Whether a chart runs its actions (by name, with a final scan) before its transitions.
    pub fn acts_before_transitions(self) -> bool {
        self == Self::Codesys
    }
}
