//! What Beremiz adds to every project, as far as it needs no C or Python.

use std::collections::BTreeMap;

use roxmltree::Node;

use crate::translation::Translation;
use crate::xml::{Xml, tag};

const LOGGER: &str = "FUNCTION_BLOCK LOGGER
VAR_INPUT TRIG : BOOL R_EDGE; MSG : STRING; LEVEL : LOGLEVEL; END_VAR
  IF TRIG THEN TRACE_MARK('LOGGER'); END_IF;
END_FUNCTION_BLOCK";

/// The types that mark a variable for the web HMI are elementary types under another name.
const SHOWN: [&str; 12] =
    ["BOOL", "SINT", "INT", "DINT", "LINT", "USINT", "UINT", "UDINT", "ULINT", "REAL", "LREAL", "STRING"];

/// Declares those of its types that a file uses, but does not declare among its `objects`.
pub(super) fn supply(xml: &Xml<'_>, objects: &[Node<'_, '_>], out: &mut Translation) {
    let name = |node: Node<'_, '_>| node.attribute("name").map(str::to_ascii_uppercase);
    let uses = xml.root().descendants().filter(|&node| tag(node) == "derived").rev();
    let mut wanted = BTreeMap::from_iter(uses.filter_map(|node| Some((name(node)?, xml.line(node)))));
    wanted.extend(wanted.get("LOGGER").map(|&line| ("LOGLEVEL".to_owned(), line)));
    for &declared in objects.iter().filter(|&&node| matches!(tag(node), "dataType" | "pou")) {
        name(declared).and_then(|name| wanted.remove(&name));
    }
    for (name, line) in wanted {
        match (name.as_str(), name.strip_prefix("HMI_")) {
            ("LOGGER", _) => out.generated(line, LOGGER),
            ("LOGLEVEL", _) => {
                out.generated(line, "TYPE LOGLEVEL : (CRITICAL, WARNING, INFO, DEBUG) := INFO; END_TYPE")
            }
            (_, Some("NODE")) => out.generated(line, "TYPE HMI_NODE : BOOL; END_TYPE"),
            (_, Some(base)) if SHOWN.contains(&base) => {
                out.generated(line, &format!("TYPE {name} : {base}; END_TYPE"))
            }
            _ => {}
        }
    }
}
