//! `replay --with`.

use anyhow::Result;
use scanback_analysis::Analysis;
use scanback_analysis::what_if::{Comparison, Verdict};
use scanback_trace::Recording;

use crate::arguments::{Project, Replay};
use crate::ask::when;
use crate::terminal::{self, Progress, counted, note};
use crate::{Status, compile, snippets};

pub fn replay_with(recording: &Recording, arguments: &Replay) -> Result<Status> {
    let image = recording.image();
    let project = Project { paths: arguments.with.clone(), dialect: arguments.dialect };
    let changed = compile::image_like(&project, image)?;
    let debug = changed.debug.clone();
    let (printed, compared) = (
        terminal::find_variables(&debug, &arguments.print)?,
        terminal::find_variables(&image.debug, &arguments.compare)?,
    );
    let Comparison { verdict, cycles, outputs, unmatched, memory } =
        Analysis::open(recording, &Progress::new())?.what_if(changed, &compared)?;

    if !unmatched.is_empty() {
        note!("warning: only one of the two programs has {}", unmatched.join(", "));
    }
    match &verdict {
        Verdict::Same => {
            note!("no difference in {} over {}", counted(outputs as u64, "output"), counted(cycles, "cycle"))
        }
        Verdict::Differs { stamp, name, recorded, changed } => {
            note!(
                "`{name}` is the first output to differ, after {}:\n  recorded: {recorded}\n  changed:  {changed}",
                when(image, *stamp)
            );
        }
        Verdict::Faults { stamp, halt } => {
            snippets::fault(&debug, halt, &format!("only in the changed program, in {}", when(image, *stamp)))
        }
        Verdict::Survives { stamp } => {
            note!("the recorded program faulted in {}; the changed one does not", when(image, *stamp))
        }
    }
    note!(
        "note: the changed program got the recorded inputs. A recording cannot tell how the machine would have \
         reacted to other outputs, so the comparison ends at the first difference."
    );
    terminal::print_variables(&debug, &printed, &memory)?;
    Ok(if verdict == Verdict::Same { Status::Done } else { Status::Diverged })
}
