//! Repeats each primitive for several rows and several vectors of the tile. The copies do not depend
//! on each other, and they share their constants, data and loads.

use super::primitive::{Binary, Node, Primitive, Signs, Value};
use crate::backend::cpu::body::Total;
use crate::ir::program::{Index, Place};

/// The most copies of a primitive.
const MOST_COPIES: usize = 8;
/// A function such as `exp` has several values alive, so more copies of it than this would spill.
const COPIES_OF_FUNCTION: u8 = 4;
/// So many primitives in a row that touch no memory count as such a function.
const LONG_ARITHMETIC: usize = 8;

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

/// The `live` nodes and the rows' turns, in the order in which they are written out.
fn schedule(nodes: &[Node], live: &[usize], group: Group) -> Vec<(usize, u8)> {
    let is_arithmetic = |&&index: &&usize| {
        let touches_memory = |node: &Node| {
            use Primitive::*;
            matches!(node.primitive, Data(_) | Load(_) | Store(_) | Accumulate { .. })
        };
        let mut operands = nodes[index].operands().iter().map(|&operand| &nodes[operand as usize]);
        !touches_memory(&nodes[index]) && !operands.any(touches_memory)
    };
    let (mut order, mut rest) = (Vec::with_capacity(live.len() * usize::from(group.rows)), live);
    while !rest.is_empty() {
        let arithmetic = rest.iter().take_while(is_arithmetic).count();
        let (count, rows_together) = if arithmetic >= LONG_ARITHMETIC {
            (arithmetic, COPIES_OF_FUNCTION / group.parts)
        } else {
            (1, group.rows)
        };
        let (block, turns) = (rest.split_off(..count).unwrap_or_default(), 0..group.rows);
        for first in turns.clone().step_by(rows_together.into()) {
            let turns = first..turns.end.min(first + rows_together);
            order
                .extend(block.iter().flat_map(|&node| turns.clone().map(move |turn| (node, turn))));
        }
    }
    order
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

    let live: Vec<_> = (0..nodes.len()).filter(|&index| live[index]).collect();

    // Whether each node differs from row to row, and from part to part.
    let mut variation = vec![(false, false); nodes.len()];
    for &index in &live {
        variation[index] = match nodes[index].primitive {
            Primitive::Data(_) => (true, false),
            Primitive::Load(total) => (varies(total), true),
            Primitive::Store(_) | Primitive::Accumulate { .. } => (true, true),
            _ => nodes[index].operands().iter().fold(
                (false, false),
                |(by_row, by_part), &operand| {
                    let other = variation[operand as usize];
                    (by_row || other.0, by_part || other.1)
                },
            ),
        };
    }

    let mut result = Vec::with_capacity(nodes.len() * usize::from(group.rows * group.parts));
    // An `Accumulate` has no value, and keeps each part's running sum here.
    let mut copies = vec![[0; MOST_COPIES]; nodes.len()];
    for (index, turn) in schedule(nodes, &live, group) {
        let (by_row, by_part) = variation[index];
        let row = if group.backward { group.rows - 1 - turn } else { turn };
        for part in 0..group.parts {
            let copy = usize::from(turn * group.parts + part);
            let mut push = |mut node: Node| {
                (node.row, node.part) = (row, part);
                result.push(node);
                result.len() as Value - 1
            };
            let node = nodes[index].with_operands(|operand| copies[operand as usize][copy]);
            if let Primitive::Accumulate { total, negated, .. } = node.primitive {
                let sum = &mut copies[index][usize::from(part)];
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
