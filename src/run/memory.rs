//! How `--memory` is shared between the held draws, the batch under way and the statistics.

use super::Settings;
use super::draws::Draws;

pub const DEFAULT_MEMORY: u64 = 1 << 30;
/// Fewer draws a chain than this give no diagnostics, so these are held whatever the budget.
const FEWEST_HELD: usize = 4;
/// The bytes a draw with which one thread estimates one column: its values, ranks and series.
const WORKSPACE: usize = 80;
/// The most numbers in a batch, and the most that are held at once for their statistics.
const BATCH_NUMBERS: usize = 1 << 22;
const COLUMN_NUMBERS: usize = 1 << 24;

#[derive(Clone, Copy, Debug)]
pub struct Memory(usize);

impl Memory {
    pub fn new(bytes: u64) -> Self {
        Self(usize::try_from(bytes).unwrap_or(usize::MAX))
    }

    pub fn of(settings: &Settings) -> Self {
        Self::new(settings.memory.unwrap_or(DEFAULT_MEMORY))
    }

    /// The draws a chain that three quarters of the budget hold.
    fn fitting(self, chains: usize, dimension: usize) -> usize {
        let count = self.0 / 4 * 3 / (size_of::<f64>() * (dimension + 1) + WORKSPACE);
        count.min(u32::MAX as usize) / chains
    }

    /// The most draws a chain that are held.
    pub fn held_draws(self, chains: usize, dimension: usize) -> usize {
        self.fitting(chains, dimension).max(FEWEST_HELD)
    }

    pub fn is_too_small(self, chains: usize, dimension: usize) -> bool {
        self.fitting(chains, dimension) < FEWEST_HELD
    }

    /// The bytes that the store's writer may hold: an eighth. Very little would mean tiny chunks.
    pub fn for_store(self) -> usize {
        (self.0 / 8).clamp(8 << 20, 256 << 20)
    }

    /// The draws a chain to handle at once, if each has `width` numbers. A batch exists in two
    /// forms at a time, which share the last eighth.
    pub fn batch_draws(self, chains: usize, width: usize) -> usize {
        let numbers = (self.0 / 16 / size_of::<f64>()).min(BATCH_NUMBERS);
        (numbers / (chains * (width + 4))).max(1)
    }

    /// The numbers to read from the store at once.
    pub fn reading_numbers(self) -> usize {
        (self.0 / 8 / size_of::<f64>()).clamp(1 << 16, COLUMN_NUMBERS)
    }

    /// The columns to estimate at once, in what the held draws and the store leave.
    pub fn columns(self, draws: &Draws) -> usize {
        let (chains, count) = (draws.layout.chains, draws.count());
        // Thinning gives no memory back.
        let held = if draws.stride > 1 {
            chains * self.held_draws(chains, draws.dimension)
        } else {
            count
        };
        let taken = held * size_of::<f64>() * (draws.dimension + 1);
        let spare = (self.0 / 8 * 7).saturating_sub(taken) / count;
        let busy = rayon::current_num_threads().min(spare / WORKSPACE);
        let waiting =
            if busy < rayon::current_num_threads() { 0 } else { spare - busy * WORKSPACE };
        (busy + waiting / size_of::<f64>()).min(COLUMN_NUMBERS / count).max(1)
    }
}
