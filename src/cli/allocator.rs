//! The system allocator, asking for huge pages for large blocks, and ending cleanly when memory is
//! refused.
//!
//! State spaces are a few huge arrays with random access. On Linux, small pages make a quarter of a
//! run go into page faults and address translation.

#![allow(unsafe_code)]

use crate::limits::locked;
use crate::output::{diagnostics::Renderer, json};
use crate::source::{Code, Sources};
use std::alloc::{GlobalAlloc, Layout, System};
use std::io::Write;
use std::sync::Mutex;

/// The allocator of the `samlc` binary.
pub struct Allocator;

const HUGE_PAGE: usize = 2 << 20;

/// A thread's heap otherwise grows by one system call for each page, which takes a tenth of a short
/// run.
pub(super) fn grow_in_large_steps() {
    // SAFETY: this only sets how much address space is asked for at a time.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    unsafe {
        libc::mallopt(libc::M_TOP_PAD, 16 << 20)
    };
}

/// What to print when the system refuses memory, and whether that is JSON.
static LAST_WORDS: Mutex<Option<(String, bool)>> = Mutex::new(None);

/// Rust would abort the process, and by then nothing can be formatted any more.
pub(super) fn prepare_for_exhaustion(as_json: bool) {
    let error = Code::MemoryLimit
        .error("the system has no more memory to give")
        .help(super::memory::ADVICE);
    let sources = Sources::default();
    let words = match as_json {
        true => format!(
            "{}\n",
            serde_json::json!({"diagnostics": [json::DiagnosticRecord::new(&error, &sources)]})
        ),
        false => Renderer::new(&sources, false).render(&error),
    };
    // Its buffer is allocated on first use.
    let _ = std::io::stdout().flush();
    *locked(&LAST_WORDS) = Some((words, as_json));
}

#[cold]
fn give_up() {
    // The lock is kept, so that other threads wait here.
    if let Some((words, as_json)) = &*locked(&LAST_WORDS) {
        let _ = if *as_json {
            std::io::stdout().write_all(words.as_bytes())
        } else {
            std::io::stderr().write_all(words.as_bytes())
        };
        std::process::exit(3);
    }
}

#[inline]
fn advised(block: *mut u8, size: usize) -> *mut u8 {
    if block.is_null() {
        give_up();
    }
    #[cfg(target_os = "linux")]
    if size >= HUGE_PAGE && !block.is_null() {
        // Advising whole pages keeps the block one mapping, which can then grow without being
        // copied.
        let offset = block.addr() % 4096;
        // SAFETY: this advice changes no contents, and the range is mapped because the block lies
        // in it.
        unsafe {
            libc::madvise(block.wrapping_sub(offset).cast(), size + offset, libc::MADV_HUGEPAGE)
        };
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
