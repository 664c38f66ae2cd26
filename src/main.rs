//! The `manychain` command.

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::Write;
use std::process::ExitCode;
use std::sync::Once;

fn main() -> ExitCode {
    manychain::run_command_line(std::env::args_os()).into()
}

/// The system's allocator. A failure ends the process with advice and code 1, where Rust would abort.
struct Allocator;

#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

fn granted(pointer: *mut u8, bytes: usize) -> *mut u8 {
    static FIRST_FAILURE: Once = Once::new();
    if pointer.is_null() {
        // Other threads that fail wait here. Standard error has no buffer, so nothing is allocated.
        FIRST_FAILURE.call_once(|| {
            let _ = writeln!(
                std::io::stderr(),
                "error: out of memory: {bytes} more bytes cannot be had; lower --memory or --chains.\n\
                 A run with --output is kept up to its last checkpoint; continue it with `manychain resume`."
            );
            std::process::exit(1);
        });
    }
    pointer
}

// SAFETY: each method hands its arguments to `System`, whose contract is the same, and returns what
// that gives.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        granted(unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        granted(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, pointer: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        granted(unsafe { System.realloc(pointer, layout, size) }, size)
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        unsafe { System.dealloc(pointer, layout) }
    }
}
