//! Orders the rows so that each runs after those it reads, in as few runs of one shape as it can.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use super::shape::{Kind, Shape};
use crate::ir::program::FAILED_CHECKS;

pub struct Schedule {
    /// Shapes that compute shared nodes, each with a range of its reordered rows.
    pub runs: Vec<(usize, Range<u32>)>,
    /// The work slot of each shared node.
    pub slots: Vec<u32>,
    /// The slots of the long sums, which the other shared nodes follow.
    pub sums: Range<u32>,
    pub end: u32,
}

/// Schedules the shapes that compute shared nodes, and puts their rows in running order.
/// The other shapes are read by nothing, so they can all run afterwards.
pub fn schedule(shapes: &mut [Shape], nodes: usize) -> Schedule {
    let is_shared = |shape: &Shape| matches!(shape.kind, Kind::Value | Kind::Sum);
    let mut unwritten = vec![0u32; nodes];
    // Each read as (node, shape, row), and how many of its reads each row still waits for.
    let mut reads: Vec<(u32, u32, u32)> = Vec::new();
    let mut waiting: Vec<Vec<u32>> = vec![Vec::new(); shapes.len()];
    let mut ready: Vec<BinaryHeap<Reverse<u32>>> = vec![BinaryHeap::new(); shapes.len()];
    for (number, shape) in shapes.iter().enumerate().filter(|(_, shape)| is_shared(shape)) {
        let shared = shape.shared_columns();
        let count = shared.iter().filter(|&&shared| shared).count() as u32;
        for row in 0..shape.rows() {
            unwritten[shape.results[row] as usize] += 1;
            let operands = shape.operands[row * shared.len()..].iter().zip(&shared);
            reads.extend(
                operands.filter(|read| *read.1).map(|read| (*read.0, number as u32, row as u32)),
            );
        }
        waiting[number] = vec![count; shape.rows()];
        if count == 0 {
            ready[number] = (0..shape.rows() as u32).map(Reverse).collect();
        }
    }
    reads.sort_unstable();

    let mut orders: Vec<Vec<u32>> = vec![Vec::new(); shapes.len()];
    let mut runs = Vec::new();
    // A shape that can finish goes first; otherwise the one whose next row came first in the graph.
    while let Some((_, _, number)) = (0..shapes.len())
        .filter_map(|number| {
            let Reverse(row) = ready[number].peek()?;
            let unfinished = orders[number].len() + ready[number].len() < shapes[number].rows();
            Some((unfinished, shapes[number].results[*row as usize], number))
        })
        .min()
    {
        let first = orders[number].len() as u32;
        while let Some(Reverse(row)) = ready[number].pop() {
            orders[number].push(row);
            let node = shapes[number].results[row as usize];
            unwritten[node as usize] -= 1;
            if unwritten[node as usize] > 0 {
                continue;
            }
            let readers = &reads[reads.partition_point(|read| read.0 < node)..];
            for &(_, shape, row) in readers.iter().take_while(|read| read.0 == node) {
                waiting[shape as usize][row as usize] -= 1;
                if waiting[shape as usize][row as usize] == 0 {
                    ready[shape as usize].push(Reverse(row));
                }
            }
        }
        runs.push((number, first..orders[number].len() as u32));
    }
    for (shape, order) in shapes.iter_mut().zip(&orders).filter(|(shape, _)| is_shared(shape)) {
        shape.data = reorder(&shape.data, order);
        shape.operands = reorder(&shape.operands, order);
        shape.results = reorder(&shape.results, order);
    }

    let mut slots = vec![0; nodes];
    let mut end = FAILED_CHECKS + 1;
    let [sums, _] = [Kind::Sum, Kind::Value].map(|kind| {
        let first = end;
        for &node in
            shapes.iter().filter(|shape| shape.kind == kind).flat_map(|shape| &shape.results)
        {
            if slots[node as usize] == 0 {
                slots[node as usize] = end;
                end += 1;
            }
        }
        first..end
    });
    Schedule { runs, slots, sums, end }
}

fn reorder<T: Copy>(table: &[T], order: &[u32]) -> Vec<T> {
    let width = table.len() / order.len();
    order.iter().flat_map(|&row| &table[row as usize * width..][..width]).copied().collect()
}
