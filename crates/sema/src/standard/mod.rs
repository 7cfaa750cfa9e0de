//! The standard blocks and functions that are written in ST.
//!
//! Words in angle brackets in the `.st` files are filled in here, for each dialect and data type.

use crate::Dialect;

pub(crate) const FILE_NAME: &str = "<standard library>";

fn fill(template: &str, words: &[(&str, &str)]) -> String {
    words.iter().fold(template.to_owned(), |text, (word, value)| text.replace(word, value))
}

/// The library's text.
pub(crate) fn source(dialect: Dialect) -> String {
    let codesys = dialect == Dialect::Codesys;
    let pins = if codesys {
        [
            ("<S1>", "SET1"),
            ("<S>", "SET"),
            ("<R1>", "RESET1"),
            ("<R>", "RESET"),
            ("<LD>", "LOAD"),
            ("<ARMED>", "TRUE"),
        ]
    } else {
        [("<S1>", "S1"), ("<S>", "S"), ("<R1>", "R1"), ("<R>", "R"), ("<LD>", "LD"), ("<ARMED>", "FALSE")]
    };
    let counter = |(suffix, ty, least, most)| {
        // matiec stops counting at the preset and at 0; the standard, at the limits of the type.
        let (least, most) = if dialect == Dialect::Matiec { ("0", "PV") } else { (least, most) };
        fill(
            include_str!("counters.st"),
            &[("<SUFFIX>", suffix), ("<TYPE>", ty), ("<LEAST>", least), ("<MOST>", most)],
        )
    };
    let counters = [
        if codesys { ("", "WORD", "0", "65535") } else { ("", "INT", "-32768", "32767") },
        ("_INT", "INT", "-32768", "32767"),
        ("_DINT", "DINT", "-2147483648", "2147483647"),
        ("_LINT", "LINT", "-9223372036854775808", "9223372036854775807"),
        ("_UDINT", "UDINT", "0", "4294967295"),
        ("_ULINT", "ULINT", "0", "18446744073709551615"),
    ];
    let timer = |(prefix, suffix, ty)| {
        // In matiec, a timer cannot run out in the call that starts it.
        let start = if dialect == Dialect::Matiec {
            [" AND was_on", " OR was_on", "TRUE"]
        } else {
            ["", "", "PT > T#0s"]
        };
        let start = Vec::from_iter(
            ["<AND_STARTED_EARLIER>", "<OR_JUST_STOPPED>", "<PULSE_BEGINS>"].into_iter().zip(start),
        );
        fill(
            &fill(include_str!("timers.st"), &start),
            &[("<PREFIX>", prefix), ("<SUFFIX>", suffix), ("<TYPE>", ty)],
        )
    };
    let timers = [("", "", "TIME"), ("L", "", "LTIME"), ("", "_LTIME", "LTIME")];
    let parts = [
        include_str!("functions.st").to_owned(),
        include_str!("system.st").to_owned(),
        include_str!("logic.st").to_owned(),
        counters.map(counter).concat(),
        timers.map(timer).concat(),
        include_str!("control.st").to_owned(),
    ];
    fill(&parts.concat(), &pins)
}
