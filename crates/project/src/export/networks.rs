//! LD and FBD in an export: each network is a tree, written root first with one item on each line.

use std::iter::Peekable;
use std::vec;

use super::Export;
use crate::diagram::{Block, Diagram, Element, Kind, Modifiers, Pin, Rules, Wire};
use crate::scan::{self, Token};
use crate::translation::Obstacle;

const DEEPEST_NESTING: u32 = 100;

struct Networks<'a> {
    export: &'a Export<'a>,
    rows: Peekable<vec::IntoIter<(u32, String)>>,
    /// That of the row which was taken last.
    line: u32,
    diagram: Diagram,
    depth: u32,
}

impl Export<'_> {
    pub(super) fn networks(&self, body: &[Token<'_>]) -> Result<Diagram, Obstacle> {
        let rows = body
            .chunk_by(|first, second| first.line == second.line)
            .map(|row| (row[0].line, scan::join(row)));
        let diagram = Diagram { rules: Rules::Networks, elements: Vec::new(), sequence: Vec::new() };
        let rows = Vec::from_iter(rows).into_iter().peekable();
        let mut networks = Networks { export: self, rows, line: 1, diagram, depth: 0 };
        networks.row()?;
        for _ in 0..networks.count("_NETWORKS")? {
            networks.network()?;
        }
        if let Ok(row) = networks.row() {
            return Err(networks.unexpected(&row));
        }
        Ok(networks.diagram)
    }
}

impl Networks<'_> {
    fn unexpected(&self, row: &str) -> Obstacle {
        Obstacle::new(self.line, format!("`{row}` at this place in an LD or FBD network"))
    }

    fn row(&mut self) -> Result<String, Obstacle> {
        let row;
        (self.line, row) =
            self.rows.next().ok_or_else(|| Obstacle::new(self.line, "a network that breaks off"))?;
        Ok(row)
    }

    fn skip(&mut self, word: &str) -> bool {
        self.rows.next_if(|(_, row)| row == word).is_some()
    }

    fn expect(&mut self, word: &str) -> Result<(), Obstacle> {
        let row = self.row()?;
        if row == word { Ok(()) } else { Err(self.unexpected(&row)) }
    }

    /// A row such as `_OUTPUTS : 2`.
    fn count(&mut self, word: &str) -> Result<usize, Obstacle> {
        let row = self.row()?;
        let count = row.strip_prefix(word).and_then(|rest| rest.trim_matches([' ', ':', ';']).parse().ok());
        count.ok_or_else(|| self.unexpected(&row))
    }

    /// Whether the next row is `yes` rather than `no`.
    fn choice(&mut self, yes: &str, no: &str) -> Result<bool, Obstacle> {
        if self.skip(yes) { Ok(true) } else { self.expect(no).map(|()| false) }
    }

    fn is_negated(&mut self) -> Result<bool, Obstacle> {
        self.expect("_EXPRESSION")?;
        self.choice("_NEGATIV", "_POSITIV")
    }

    fn add(&mut self, element: Element) -> Wire {
        self.diagram.sequence.push(self.diagram.elements.len());
        self.diagram.push(element)
    }

    fn network(&mut self) -> Result<(), Obstacle> {
        self.expect("_NETWORK")?;
        if !self.skip("_COMMENT") {
            let label = self.row()?.trim_end_matches(':').to_owned();
            self.add(Element::new(self.line, Kind::Label(label), Pin::default()));
            self.expect("_COMMENT")?;
        }
        while self.row()? != "_END_COMMENT" {}
        self.tree(&[]).map(drop)
    }

    /// Reads a tree, which in a ladder gets `power` from the left, and gives the wires that leave it.
    fn tree(&mut self, power: &[Wire]) -> Result<Vec<Wire>, Obstacle> {
        if self.depth == DEEPEST_NESTING {
            return Err(Obstacle::new(self.line, "a network that is nested this deeply"));
        }
        self.depth += 1;
        let wires = match self.row()?.as_str() {
            "_EMPTY" => power.to_vec(),
            "_OPERAND" => {
                let (negated, text) = (self.is_negated()?, self.row()?);
                let text = if text == "???" || text == "_EMPTY" { String::new() } else { text };
                vec![self.source(Kind::Read(text), &[], negated)]
            }
            "_LD_CONTACT" => {
                let (variable, negated) = (self.row()?, self.is_negated()?);
                vec![self.source(Kind::Contact(variable), power, negated)]
            }
            "_LD_AND" => {
                let wires = (0..self.count("_LD_OPERATOR")?)
                    .try_fold(power.to_vec(), |power, _| self.tree(&power))?;
                self.signed(wires)?
            }
            "_LD_OR" => {
                let branches = (0..self.count("_LD_OPERATOR")?).map(|_| self.tree(power));
                let wires = branches.collect::<Result<Vec<_>, _>>()?.concat();
                let joint = self.source(Kind::Link, &wires, false);
                self.signed(vec![joint])?
            }
            "_LD_ASSIGN" => self.rung()?,
            "_ASSIGN" => {
                let wires = self.tree(power)?;
                let wires = self.signed(wires)?;
                (0..self.count("_OUTPUTS")?).try_for_each(|_| self.output(&wires, Kind::Write))?;
                wires
            }
            "_FUNCTIONBLOCK" => {
                let instance = self.row()?;
                vec![self.block(Some(instance), power)?]
            }
            "_FUNCTION" | "_OPERATOR" => vec![self.block(None, power)?],
            other => return Err(self.unexpected(other)),
        };
        self.depth -= 1;
        Ok(wires)
    }

    fn source(&mut self, kind: Kind, power: &[Wire], negated: bool) -> Wire {
        let mut element = Element::new(self.line, kind, Pin::fed_by(power.to_vec()));
        element.outputs[0].modifiers.negated = negated;
        self.add(element)
    }

    /// Applies the sign that follows a subtree.
    fn signed(&mut self, wires: Vec<Wire>) -> Result<Vec<Wire>, Obstacle> {
        if !self.is_negated()? {
            return Ok(wires);
        }
        let not = Kind::Block(Block::Function { name: "NOT".to_owned(), own: None });
        Ok(vec![self.source(not, &wires, false)])
    }

    fn rung(&mut self) -> Result<Vec<Wire>, Obstacle> {
        let rail = self.source(Kind::Rail, &[], false);
        let power = self.tree(&[rail])?;
        let power = self.signed(power)?;
        let power = [self.source(Kind::Link, &power, false)];
        (0..self.count("ENABLELIST")?).try_for_each(|_| self.tree(&power).map(drop))?;
        self.expect("ENABLELIST_END")?;
        (0..self.count("_OUTPUTS")?).try_for_each(|_| self.output(&power, Kind::Coil))?;
        Ok(power.to_vec())
    }

    /// An output that is both negated and set is reset.
    fn output(&mut self, wires: &[Wire], kind: fn(String) -> Kind) -> Result<(), Obstacle> {
        self.expect("_OUTPUT")?;
        let (negated, latches) = (self.choice("_NEGATIV", "_POSITIV")?, self.choice("_SET", "_NO_SET")?);
        let modifiers =
            Modifiers { negated: negated && !latches, edge: None, latch: latches.then_some(!negated) };
        let target = self.row()?;
        if target != "_EMPTY" && target != "???" {
            self.add(Element::new(self.line, kind(target), Pin { modifiers, ..Pin::fed_by(wires.to_vec()) }));
        }
        Ok(())
    }

    /// Pins have no names here: they are in the order of their declarations.
    fn block(&mut self, instance: Option<String>, power: &[Wire]) -> Result<Wire, Obstacle> {
        let (count, is_enabled) = (self.count("_BOX_EXPR")?, self.skip("_ENABLED"));
        let inputs = (0..count)
            .map(|nth| self.tree(if nth == 0 && !is_enabled { power } else { &[] }).map(Pin::fed_by));
        let mut inputs = inputs.collect::<Result<Vec<_>, _>>()?;
        let (negated, name) = (self.is_negated()?, self.row()?);
        let line = self.line;
        let named = |name: &str| Pin { name: name.to_owned(), ..Pin::default() };
        let (block, mut outputs) = match instance {
            Some(instance) => {
                let unknown =
                    || Obstacle::new(line, format!("a box for {name}, whose pins scanback cannot tell"));
                let [names, outputs] =
                    self.export.pins(&name).filter(|[names, _]| names.len() == count).ok_or_else(unknown)?;
                inputs.iter_mut().zip(names).for_each(|(pin, name)| pin.name = name);
                let instance = if instance == "_EMPTY" { name } else { instance };
                (Block::Instance(instance), Vec::from_iter(outputs.iter().map(|name| named(name))))
            }
            None => (Block::Function { name, own: None }, vec![Pin::default()]),
        };
        let declared = outputs.len();
        inputs.extend(is_enabled.then(|| Pin { wires: power.to_vec(), ..named("EN") }));
        outputs.push(named("ENO"));
        outputs[0].modifiers.negated = negated;
        let first =
            self.add(Element { inputs, outputs, ..Element::new(line, Kind::Block(block), Pin::default()) });
        // The outputs that do not go on in the tree are listed.
        if self.rows.peek().is_some_and(|(_, row)| row.starts_with("_OUTPUTS")) {
            let listed = self.count("_OUTPUTS")?;
            let skipped = declared.checked_sub(listed).filter(|&skipped| skipped <= 1 || listed == 0);
            let skipped =
                skipped.ok_or_else(|| Obstacle::new(line, "a box whose outputs do not match its block"))?;
            (skipped..declared).try_for_each(|pin| self.output(&[Wire { pin, ..first }], Kind::Write))?;
        }
        Ok(first)
    }
}
