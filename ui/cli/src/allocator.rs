//! The system's allocator, with huge pages for large blocks.
//!
//! Traces are read and written in runs of megabytes, and a fault for each small page of those costs
//! more than filling it. Most distributions give huge pages only where they are asked for.

use std::alloc::{GlobalAlloc, Layout, System};

const HUGE_PAGE_BYTES: usize = 2 << 20;

struct HugePages;

#[global_allocator]
static ALLOCATOR: HugePages = HugePages;

#[inline]
fn advised(block: *mut u8, size_bytes: usize) -> *mut u8 {
    if size_bytes >= 2 * HUGE_PAGE_BYTES && !block.is_null() {
        // The advice covers whole pages. Less would split the mapping, which could then not grow in place.
        // SAFETY: neither call has preconditions, and this advice changes no contents.
        unsafe {
            let before = block.addr() % libc::sysconf(libc::_SC_PAGESIZE) as usize;
            libc::madvise(
                block.wrapping_sub(before).cast(),
                before + size_bytes,
                libc::MADV_HUGEPAGE,
            );
        }
    }
    block
}

// SAFETY: each method passes its arguments to the system's, and gives back what that gave.
unsafe impl GlobalAlloc for HugePages {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's duties are the same.
        advised(unsafe { System.alloc(layout) }, layout.size())
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: likewise.
        advised(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size_bytes: usize) -> *mut u8 {
        // SAFETY: likewise.
        advised(unsafe { System.realloc(block, layout, size_bytes) }, size_bytes)
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: likewise.
        unsafe { System.dealloc(block, layout) }
    }
}
