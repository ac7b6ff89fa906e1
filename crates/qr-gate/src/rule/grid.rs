//! Dense tables for functions that stop changing past a box.

const MAX_CELLS: usize = 1 << 21;

/// A value for every state; counts past the box are read as its edge.
#[derive(Clone, Debug)]
pub struct Grid<T> {
    tops: Vec<u32>,
    cells: Vec<T>,
}

impl<T: Copy> Grid<T> {
    /// A grid over the box under `tops`, or `None` if it would be too large.
    pub fn new(tops: Vec<u32>, fill: T) -> Option<Self> {
        let size = tops.iter().try_fold(1usize, |size, &top| {
            size.checked_mul(top as usize + 1).filter(|&size| size <= MAX_CELLS)
        })?;
        Some(Self { tops, cells: vec![fill; size] })
    }

    #[inline]
    fn cell(&self, x: &[u32]) -> usize {
        self.tops
            .iter()
            .zip(x)
            .fold(0, |cell, (&top, &count)| cell * (top as usize + 1) + count.min(top) as usize)
    }

    /// The value at a state.
    #[inline]
    pub fn get(&self, x: &[u32]) -> T {
        self.cells[self.cell(x)]
    }

    /// Merges `value` into the cell of a state.
    pub fn combine(&mut self, x: &[u32], value: T, merge: impl Fn(T, T) -> T) {
        let cell = self.cell(x);
        self.cells[cell] = merge(self.cells[cell], value);
    }

    /// Merges each cell into all those above it, or into all those below it.
    pub fn spread(&mut self, upwards: bool, merge: impl Fn(T, T) -> T) {
        if !upwards {
            self.cells.reverse();
        }
        let mut stride = 1;
        for side in self.tops.iter().rev().map(|&top| top as usize + 1) {
            for block in self.cells.chunks_mut(stride * side) {
                (stride..block.len())
                    .for_each(|cell| block[cell] = merge(block[cell], block[cell - stride]));
            }
            stride *= side;
        }
        if !upwards {
            self.cells.reverse();
        }
    }
}
