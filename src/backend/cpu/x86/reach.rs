//! The slots that a kernel can touch. Machine code checks no index, so it relies on this.

use std::ops::RangeInclusive;

use crate::backend::cpu::body::{Body, Code, Total};
use crate::ir::program::{Index, Place, Space};

pub struct Reach {
    /// The length that each [`Space`] must have.
    pub lengths: [usize; 3],
    /// Whether two instructions may write to one slot. Taking rows together would reorder them.
    pub writes_overlap: bool,
}

impl Reach {
    /// Panics if the kernel is malformed.
    pub fn of<T>(body: &Body<T>) -> Self {
        let table = &*body.table;
        assert!(table.rows > 0);
        assert_eq!(body.data.len(), table.rows * table.data_columns);
        assert_eq!(table.indices.len(), table.rows * table.index_columns);
        let mut largest = vec![0; table.index_columns];
        for row in table.indices.chunks_exact(table.index_columns.max(1)) {
            largest
                .iter_mut()
                .zip(row)
                .for_each(|(largest, &index)| *largest = index.max(*largest));
        }
        let slots = |index: Index| -> RangeInclusive<usize> {
            match index {
                Index::Fixed(slot) => slot as usize..=slot as usize,
                Index::Strided { base, stride } => {
                    let last = i64::from(base) + i64::from(stride) * (table.rows as i64 - 1);
                    let last = usize::try_from(last).expect("no slot is negative");
                    last.min(base as usize)..=last.max(base as usize)
                }
                Index::Listed { base, column } => {
                    base as usize..=base as usize + largest[column as usize] as usize
                }
            }
        };

        let (mut lengths, mut writes) = ([0; 3], Vec::new());
        for code in &body.codes {
            let Place { space, index } = match *code {
                Code::Data(column) => {
                    assert!((column as usize) < table.data_columns);
                    continue;
                }
                Code::Load(place) => place,
                Code::Store(place, _)
                | Code::Add(Total::Place(place), _)
                | Code::AddProduct(Total::Place(place), _) => {
                    assert_ne!(place.space, Space::Input);
                    writes.push((place.space as usize, slots(place.index).into_inner()));
                    place
                }
                _ => continue,
            };
            lengths[space as usize] = lengths[space as usize].max(slots(index).end() + 1);
        }
        writes.sort_unstable();
        let writes_overlap = writes.windows(2).any(|pair| {
            let ((space, (_, last)), (next_space, (next, _))) = (pair[0], pair[1]);
            space == next_space && next <= last
        });
        Self { lengths, writes_overlap }
    }
}
