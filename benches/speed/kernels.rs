//! The cost of a recorded scan, against hand-written C that computes the same checksum.

use std::path::Path;
use std::process::Command;

use crate::{RUNS, repository, scanback, timed};

/// The C twin runs for about this many seconds.
const DURATION: f64 = 0.5;

pub fn measure(scratch: &Path) {
    let files = std::fs::read_dir(repository("benches/kernels")).expect("the kernels are there").flatten();
    let mut kernels: Vec<_> =
        files.map(|file| file.path()).filter(|path| path.extension() == Some("st".as_ref())).collect();
    kernels.sort();
    println!("| kernel | scanback, ns a cycle | C | ratio |\n|---|---|---|---|");
    let ratios: Vec<_> = kernels.iter().map(|kernel| ratio(kernel, scratch)).collect();
    println!(
        "| geometric mean | | | {:.2} |",
        ratios.iter().product::<f64>().powf(1.0 / ratios.len() as f64)
    );
}

fn ratio(kernel: &Path, scratch: &Path) -> f64 {
    let twin = scratch.join("twin");
    timed(
        Command::new("cc")
            .args(["-O2", "-ffp-contract=off", "-o"])
            .args([&twin, &kernel.with_extension("c")])
            .arg("-lm"),
    );
    let cycles = (50_000.0 * DURATION / timed(Command::new(&twin).arg("50000")).0).round();
    let options =
        ["record", "--sim", "--for", &format!("{cycles}ms"), "-o", "rec", "--force", "--print", "main.sum"];
    let (mut ours, mut theirs) = (f64::MAX, f64::MAX);
    for _ in 0..RUNS {
        let (c, expected) = timed(Command::new(&twin).arg(cycles.to_string()));
        let (recorded, checksum) = timed(scanback(&options, scratch).arg(kernel));
        assert_eq!(checksum, expected, "{}", kernel.display());
        (ours, theirs) = (ours.min(recorded), theirs.min(c));
    }
    let name = kernel.file_stem().unwrap_or_default().display();
    println!("| {name} | {:.0} | {:.0} | {:.2} |", ours / cycles * 1e9, theirs / cycles * 1e9, ours / theirs);
    ours / theirs
}
