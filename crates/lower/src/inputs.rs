//! Connects a table of inputs to an image's variables.

use scanback_ir::debug::{Shape, Variable};
use scanback_ir::{Image, Stimulus};
use scanback_project::{Error, InputTable};

/// The table's writes in order of time. The image is changed to admit them.
pub fn bind_inputs(image: &mut Image, table: &InputTable) -> Result<Vec<Stimulus>, Error> {
    let malformed = |line, reason| Error::Malformed { path: table.path.clone(), line, reason };
    let debug = &image.debug;
    let mut columns: Vec<Vec<Variable>> = Vec::new();
    for name in &table.names {
        let variables = debug.find(name).map_err(|unknown| malformed(table.header, unknown.to_string()))?;
        for variable in &variables {
            if debug.constants.overlaps(debug.range(variable)) {
                return Err(malformed(
                    table.header,
                    format!("`{}` is a constant, so it cannot be an input", variable.name),
                ));
            }
            if let Some(first) = columns
                .iter()
                .flatten()
                .find(|first| (first.address, first.ty) == (variable.address, variable.ty))
            {
                return Err(malformed(
                    table.header,
                    format!("`{}` and `{}` are the same variable", first.name, variable.name),
                ));
            }
        }
        columns.push(variables);
    }

    let mut stimuli = Vec::new();
    for row in &table.rows {
        for (cell, variables) in row.cells.iter().zip(&columns).filter(|(cell, _)| !cell.is_empty()) {
            for variable in variables {
                let ty = debug.ty(variable.ty);
                let is_text = matches!(ty.shape, Shape::Text { .. } | Shape::Char);
                let text =
                    if table.decimal_commas && !is_text { cell.replace(',', ".") } else { cell.clone() };
                stimuli.push(Stimulus::parse(debug, variable, row.time, &text).map_err(|reason| {
                    malformed(
                        row.line,
                        format!("`{cell}` is not a value for `{}` ({}): {reason}", variable.name, ty.name),
                    )
                })?);
            }
        }
    }
    image.admit_writes(&columns.iter().flatten().map(|variable| debug.range(variable)).collect());
    Ok(stimuli)
}
