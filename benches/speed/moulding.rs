//! Time and memory for questions about a long recording of the injection moulding machine.

use std::path::Path;

use fastrand::Rng;

use crate::{best, peak_memory, repository, scanback, timed};

const MOMENTS: usize = 20;
const SUBJECTS: [&str; 2] = ["parts", "halted"];

pub fn measure(scratch: &Path) {
    let command = |line: &str| scanback(&Vec::from_iter(line.split(' ')), scratch);
    timed(command("record --sim --for 12m42s -o rec").arg(repository("st-examples/injection-moulding")));
    println!("| command | time | peak memory |\n|---|---|---|");
    let once = |name: &str, line: &str| {
        let (seconds, memory) = peak_memory(&mut command(line));
        println!("| {name} | {seconds:.1} s | {memory:.0} MB |");
    };
    once("`merge`, with replay", "merge rec");
    once("`stats`, with indexing", "stats rec");

    let mut random = Rng::with_seed(1);
    for verb in ["state", "transcript", "why"] {
        let lines = (0..MOMENTS).map(|nth| {
            let subject =
                if verb == "why" { format!(" {}", SUBJECTS[nth % SUBJECTS.len()]) } else { String::new() };
            format!("{verb} rec{subject} --at {}us", random.u64(..762_000_000))
        });
        let figures = lines.map(|line| (best(&mut command(&line)), peak_memory(&mut command(&line)).1));
        let (seconds, memory) =
            figures.fold((0.0, 0.0), |(a, b): (f64, f64), (seconds, memory)| (a.max(seconds), b.max(memory)));
        println!("| `{verb}`, the worst of {MOMENTS} random moments | {seconds:.2} s | {memory:.0} MB |");
    }
    let whole = [
        "values rec parts",
        "find rec halted",
        "sfc rec",
        "schedule rec",
        "paths rec",
        "phases rec",
        "races rec",
        "coverage rec",
        "export rec --as parquet -o all.parquet",
    ];
    whole.into_iter().for_each(|line| {
        once(&format!("`{}`", line.replace(" rec", "").replace(" -o all.parquet", "")), line)
    });
}
