//! Checks debug information, so that naming and printing can index without fear.

use super::{Invalid, require};
use crate::debug::{DebugInfo, Shape, Type, Variable};
use crate::limits;

pub(super) fn validate(debug: &DebugInfo, memory: u32) -> Result<(), Invalid> {
    let mut depths: Vec<usize> = Vec::new();
    for (count, ty) in debug.types.iter().enumerate() {
        require(is_consistent(ty, &debug.types[..count]), "a type contradicts its size")?;
        let inner = match &ty.shape {
            Shape::Array { element, .. } => depths[element.index()],
            Shape::Record(members) => {
                members.iter().map(|member| depths[member.ty.index()]).max().unwrap_or(0)
            }
            _ => 0,
        };
        require(inner < limits::NESTING, "its types are nested too deeply")?;
        depths.push(inner + 1);
    }
    let inside = |variable| end(variable, &debug.types).is_some_and(|end| end <= memory);
    require(debug.variables.iter().chain(&debug.aliases).all(inside), "a variable lies outside its memory")?;

    for site in &debug.sites {
        let bytes = site.bytes.start as usize..site.bytes.end as usize;
        let text = debug.sources.get(site.source as usize).and_then(|source| source.text.get(bytes));
        require(text.is_some() && (site.pou as usize) < debug.pous.len(), "a site lies outside the sources")?;
        require(site.role.accessed().is_none_or(|ty| ty.index() < debug.types.len()), "a site has no type")?;
    }
    require(debug.uncalled.iter().all(|site| site.index() < debug.sites.len()), "a POU has no site")?;
    for chart in &debug.charts {
        let mut steps =
            chart.transitions.iter().flat_map(|transition| transition.from.iter().chain(&transition.to));
        let tests = chart.transitions.iter().flat_map(|transition| [transition.tested, transition.fired]);
        let mut sites = chart.steps.iter().map(|step| step.active).chain(tests);
        let connected = steps.all(|&step| (step as usize) < chart.steps.len());
        let placed =
            sites.all(|site| site.index() < debug.sites.len()) && (chart.pou as usize) < debug.pous.len();
        require(connected && placed, "a chart refers to something that is missing")?;
    }
    Ok(())
}

fn end(variable: &Variable, types: &[Type]) -> Option<u32> {
    variable.address.checked_add(types.get(variable.ty.index())?.size)
}

fn is_consistent(&Type { size, ref shape, .. }: &Type, earlier: &[Type]) -> bool {
    (1..=limits::MEMORY).contains(&size)
        && match shape {
            Shape::Bool => size == 1,
            Shape::Bit(bit) => size == 1 && *bit < 8,
            Shape::Integer { .. } | Shape::Enumeration { .. } => matches!(size, 1 | 2 | 4 | 8),
            Shape::Real => matches!(size, 4 | 8),
            Shape::Time { unit, .. } => matches!(size, 4 | 8) && *unit > 0,
            Shape::Char => size <= 2,
            Shape::Text { wide } => !wide || size % 2 == 0,
            Shape::Array { bounds, element } => earlier.get(element.index()).is_some_and(|element| {
                let total = bounds.iter().try_fold(element.size, |total, &(low, high)| {
                    total.checked_mul(high.abs_diff(low).checked_add(1).filter(|_| low <= high)?)
                });
                total == Some(size)
            }),
            Shape::Record(members) => {
                members.iter().all(|member| end(member, earlier).is_some_and(|end| end <= size))
            }
        }
}
