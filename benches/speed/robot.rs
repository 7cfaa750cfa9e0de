//! Time, memory and disk for a long recording of the portal robot.

use std::fs;
use std::path::Path;

use crate::{best, peak_memory, repository, scanback, timed};

pub fn measure(scratch: &Path) {
    println!(
        "| length | replay | merge | peak memory | capture | combined trace |\n|---|---|---|---|---|---|"
    );
    for length in ["1h", "10h"] {
        let record = ["record", "--sim", "--for", length, "-o", length];
        timed(scanback(&record, scratch).arg(repository("st-examples/portal-robot")));
        let mut commands = ["replay", "merge"].map(|verb| scanback(&[verb, length], scratch));
        let [replay, merge] = commands.each_mut().map(best);
        let memory =
            commands.each_mut().map(|command| peak_memory(command).1).into_iter().fold(0.0, f64::max);
        let kilobytes =
            |name: &str| fs::metadata(scratch.join(length).join(name)).map_or(0, |file| file.len() / 1000);
        let capture = kilobytes("capture/Simulation.trace") + kilobytes("capture/Control.trace");
        println!(
            "| {length} | {replay:.2} s | {merge:.2} s | {memory:.0} MB | {capture} kB | {} kB |",
            kilobytes("combined.trace")
        );
    }
}
