//! The order in which the elements of a diagram take effect.

use super::{Diagram, Kind, Rules};

/// Elements that are less far apart from top to bottom stand in one row.
const ROW: i64 = 10;

pub(super) fn of(diagram: &Diagram) -> Vec<usize> {
    let elements = &diagram.elements;
    let kind = |index: usize| &elements[index].kind;
    let is_output = |index| matches!(kind(index), Kind::Write(_) | Kind::Coil(_));
    let leaves = |index| matches!(kind(index), Kind::Jump(_) | Kind::Return);
    let is_block = |index| matches!(kind(index), Kind::Block(_));
    let acts = |&index: &usize| {
        is_output(index) || leaves(index) || is_block(index) || matches!(kind(index), Kind::Label(_))
    };
    let mut all = diagram.sequence.clone();
    match diagram.rules {
        // A network stores all its outputs before it jumps.
        Rules::Networks => {
            let ends_network = |&index: &usize| is_output(index) || leaves(index);
            for run in all.chunk_by_mut(|first, second| ends_network(first) && ends_network(second)) {
                run.sort_by_key(|&index| leaves(index));
            }
            all.retain(acts);
            all
        }
        Rules::Cfc => {
            all.retain(acts);
            all.sort_by_key(|&index| elements[index].number);
            all
        }
        Rules::Beremiz => {
            all.retain(acts);
            let (mut numbered, rest): (Vec<usize>, Vec<usize>) =
                all.iter().partition(|&&index| elements[index].number.is_some());
            numbered.sort_by_key(|&index| elements[index].number);
            // Blocks that feed no output come last, unless a jump could then pass over them.
            let jumps = all.iter().any(|&index| leaves(index));
            let (blocks, outputs) = rest.into_iter().partition(|&index| is_block(index) && !jumps);
            [numbered, by_position(diagram, outputs), by_position(diagram, blocks)].concat()
        }
    }
}

fn by_position(diagram: &Diagram, mut indices: Vec<usize>) -> Vec<usize> {
    let position = |index: usize| diagram.elements[index].position;
    indices.sort_by_key(|&index| position(index));
    let mut rest = &mut indices[..];
    while let Some(&first) = rest.first() {
        let length = rest.partition_point(|&index| position(index).0.saturating_sub(position(first).0) < ROW);
        let (row, below) = rest.split_at_mut(length);
        row.sort_by_key(|&index| position(index).1);
        rest = below;
    }
    indices
}
