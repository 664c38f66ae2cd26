//! Kernels as x86-64 machine code, for processors with AVX2 and FMA.
//!
//! A kernel is traced to the primitives of one 256-bit vector. These are repeated in step for several
//! vectors of the tile and several rows, which hides their latency, and are then given registers.

mod allocate;
mod encode;
mod interleave;
mod native;
mod primitive;
mod reach;
mod routine;
mod trace;

pub use native::Native;
