//! Repeats each primitive for several rows and several vectors of the tile. The copies do not depend
//! on each other, and they share their constants, data and loads.

use super::primitive::{Binary, Node, Primitive, Signs, Value};
use crate::backend::cpu::body::Total;
use crate::ir::program::{Index, Place};

/// The most vectors in a tile, and the most copies of a primitive.
const MOST_PARTS: usize = 4;
const MOST_COPIES: usize = 8;

/// What one pass of a loop covers.
#[derive(Clone, Copy, Debug)]
pub struct Group {
    pub rows: u8,
    pub parts: u8,
    pub backward: bool,
}

fn varies(total: Total) -> bool {
    !matches!(total, Total::Sum(_) | Total::Place(Place { index: Index::Fixed(_), .. }))
}

/// The live primitives for a whole group, none of them an `Accumulate`.
pub fn interleave(nodes: &[Node], group: Group) -> Vec<Node> {
    let mut live = vec![false; nodes.len()];
    for (index, node) in nodes.iter().enumerate().rev() {
        live[index] |= matches!(node.primitive, Primitive::Store(_) | Primitive::Accumulate { .. });
        if live[index] {
            node.operands().iter().for_each(|&operand| live[operand as usize] = true);
        }
    }

    let mut result = Vec::with_capacity(nodes.len() * usize::from(group.rows * group.parts));
    let mut copies = vec![[0; MOST_COPIES]; nodes.len()];
    // Whether each node differs from row to row, and from part to part.
    let mut variation = vec![(false, false); nodes.len()];
    for (index, node) in nodes.iter().enumerate().filter(|(index, _)| live[*index]) {
        let (by_row, by_part) = match node.primitive {
            Primitive::Data(_) => (true, false),
            Primitive::Load(total) => (varies(total), true),
            Primitive::Store(_) | Primitive::Accumulate { .. } => (true, true),
            _ => node.operands().iter().fold((false, false), |(by_row, by_part), &operand| {
                let other = variation[operand as usize];
                (by_row || other.0, by_part || other.1)
            }),
        };
        variation[index] = (by_row, by_part);
        let mut totals = [0; MOST_PARTS];
        for turn in 0..group.rows {
            let row = if group.backward { group.rows - 1 - turn } else { turn };
            for part in 0..group.parts {
                let copy = usize::from(turn * group.parts + part);
                let mut push = |mut node: Node| {
                    (node.row, node.part) = (row, part);
                    result.push(node);
                    result.len() as Value - 1
                };
                let node = node.with_operands(|operand| copies[operand as usize][copy]);
                if let Primitive::Accumulate { total, negated, .. } = node.primitive {
                    let sum = &mut totals[usize::from(part)];
                    if turn == 0 || varies(total) {
                        *sum = push(Node::new(Primitive::Load(total), &[]));
                    }
                    *sum = push(addition(*sum, node.operands(), negated));
                    if turn + 1 == group.rows || varies(total) {
                        push(Node::new(Primitive::Store(total), &[*sum]));
                    }
                } else if turn > 0 && !by_row {
                    copies[index][copy] = copies[index][usize::from(part)];
                } else if part > 0 && !by_part {
                    copies[index][copy] = copies[index][copy - 1];
                } else {
                    copies[index][copy] = push(node);
                }
            }
        }
    }
    result
}

fn addition(sum: Value, factors: &[Value], negated: bool) -> Node {
    match *factors {
        [a, b] => {
            Node::new(Primitive::MulAdd(Signs { product: negated, addend: false }), &[a, b, sum])
        }
        _ => {
            let op = if negated { Binary::Sub } else { Binary::Add };
            Node::new(Primitive::Binary(op), &[sum, factors[0]])
        }
    }
}
