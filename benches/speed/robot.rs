//! Time, memory and disk for a long recording of the portal robot.

use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

use crate::{best, repository, scanback, timed};

/// The most memory that a command has resident, in MB, as Linux last reported it.
fn peak_memory(command: &mut Command) -> f64 {
    let mut child = command.stderr(Stdio::null()).spawn().expect("the command starts");
    let mut peak = f64::NAN;
    while child.try_wait().expect("the command runs").is_none() {
        let status = fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
        let kilobytes = status
            .lines()
            .find_map(|line| line.strip_prefix("VmHWM:")?.split_whitespace().next()?.parse().ok());
        peak = kilobytes.map_or(peak, |kilobytes: f64| kilobytes / 1024.0);
        std::thread::sleep(Duration::from_millis(1));
    }
    peak
}

pub fn measure(scratch: &Path) {
    println!(
        "| length | replay | merge | peak memory | capture | combined trace |\n|---|---|---|---|---|---|"
    );
    for length in ["1h", "10h"] {
        let record = ["record", "--sim", "--for", length, "-o", length];
        timed(scanback(&record, scratch).arg(repository("st-examples/portal-robot")));
        let mut commands = ["replay", "merge"].map(|verb| scanback(&[verb, length], scratch));
        let [replay, merge] = commands.each_mut().map(best);
        let memory = commands.each_mut().map(peak_memory).into_iter().fold(0.0, f64::max);
        let kilobytes =
            |name: &str| fs::metadata(scratch.join(length).join(name)).map_or(0, |file| file.len() / 1000);
        let capture = kilobytes("capture/Simulation.trace") + kilobytes("capture/Control.trace");
        println!(
            "| {length} | {replay:.2} s | {merge:.2} s | {memory:.0} MB | {capture} kB | {} kB |",
            kilobytes("combined.trace")
        );
    }
}
