//! The system allocator, asking for huge pages for large blocks.
//!
//! State spaces are a few huge arrays with random access. On Linux, small pages make a quarter of a run go into page
//! faults and address translation.

#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};

/// The allocator of the `samlc` binary.
pub struct Allocator;

const HUGE_PAGE: usize = 2 << 20;

/// A thread's heap otherwise grows by one system call for each page, which takes a tenth of a short run.
pub(super) fn grow_in_large_steps() {
    // SAFETY: this only sets how much address space is asked for at a time.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    unsafe {
        libc::mallopt(libc::M_TOP_PAD, 16 << 20)
    };
}

#[inline]
fn advised(block: *mut u8, size: usize) -> *mut u8 {
    #[cfg(target_os = "linux")]
    if size >= HUGE_PAGE && !block.is_null() {
        // Advising whole pages keeps the block one mapping, which can then grow without being copied.
        let offset = block.addr() % 4096;
        // SAFETY: this advice changes no contents, and the range is mapped because the block lies in it.
        unsafe { libc::madvise(block.wrapping_sub(offset).cast(), size + offset, libc::MADV_HUGEPAGE) };
    }
    block
}

// SAFETY: every call goes to the system allocator unchanged.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        advised(unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        advised(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        advised(unsafe { System.realloc(block, layout, size) }, size)
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { System.dealloc(block, layout) }
    }
}
