//! The program's allocator, for the work that no search's budget covers, such as loading a circuit.

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::{Write, stderr};

/// The system's allocator, but for a message and an exit code where Rust would abort.
pub struct EndsClearly;

const MESSAGE: &str = "error[memory]: out of memory; the result is inconclusive\n  \
    = help: allow the process more memory, or leave less of it to searches with `--memory`\n";

const INCONCLUSIVE: i32 = 3;

#[inline]
fn granted(block: *mut u8) -> *mut u8 {
    if block.is_null() {
        // Neither call allocates or unwinds.
        _ = stderr().write_all(MESSAGE.as_bytes());
        std::process::exit(INCONCLUSIVE);
    }
    block
}

// SAFETY: each call goes to `System` with the caller's own arguments and guarantees.
unsafe impl GlobalAlloc for EndsClearly {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        granted(unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        granted(unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        granted(unsafe { System.realloc(block, layout, size) })
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { System.dealloc(block, layout) }
    }
}
