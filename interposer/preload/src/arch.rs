//! All that depends on the processor: finding a caller, and passing a call on without a frame.

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
compile_error!("the interposer needs its two macros in arch.rs for this processor");

/// The address that the enclosing function returns to. `$local` points to one of its variables:
/// without that operand, the compiler may put off making the frame until after we have read it.
macro_rules! return_address {
    ($local:expr) => {{
        let address: usize;
        #[cfg(target_arch = "x86_64")]
        std::arch::asm!("mov {}, [rbp + 8] // {}", out(reg) address, in(reg) $local);
        #[cfg(target_arch = "aarch64")]
        std::arch::asm!("ldr {}, [x29, #8] // {}", out(reg) address, in(reg) $local);
        address
    }};
}

/// Exports a function of up to three arguments that asks `$route` where to go, and jumps there.
/// Both get the arguments and then the return address. The loader looks at that address to know
/// whose `RTLD_NEXT` or `RUNPATH` is meant, so it must not be one of ours.
macro_rules! routed {
    ($name:ident => $route:path) => {
        #[unsafe(naked)]
        #[unsafe(no_mangle)]
        pub unsafe extern "C" fn $name() {
            #[cfg(target_arch = "x86_64")]
            std::arch::naked_asm!(
                "mov rcx, [rsp]",
                "push rdi", "push rsi", "push rdx",
                "call {}",
                "pop rdx", "pop rsi", "pop rdi",
                "mov rcx, [rsp]",
                "jmp rax",
                sym $route,
            );
            #[cfg(target_arch = "aarch64")]
            std::arch::naked_asm!(
                "mov x3, x30",
                "stp x0, x1, [sp, #-32]!", "stp x2, x30, [sp, #16]",
                "bl {}",
                "mov x16, x0",
                "ldp x2, x30, [sp, #16]", "ldp x0, x1, [sp], #32",
                "mov x3, x30",
                "br x16",
                sym $route,
            );
        }
    };
}

pub(crate) use {return_address, routed};

/// Copies bytes that another core will read. Stores that pass the cache by need not first take each
/// line from that core, which halves the time, and they push none of the program's data out.
///
/// # Safety
/// `to` must have room for `bytes`, apart from them.
#[cfg(target_arch = "x86_64")]
pub unsafe fn copy_past_cache(bytes: &[u8], to: *mut u8) {
    use std::arch::x86_64::{_mm_loadu_si128, _mm_sfence, _mm_stream_si128};
    let (head, rest) = bytes.split_at(to.align_offset(64).min(bytes.len()));
    let (lines, tail) = rest.as_chunks::<64>();
    // SAFETY: the three pieces together are `bytes`, and the lines are aligned where they go. The
    // fence orders their stores before any other access.
    unsafe {
        to.copy_from_nonoverlapping(head.as_ptr(), head.len());
        for (at, quarter) in lines.as_flattened().as_chunks::<16>().0.iter().enumerate() {
            let value = _mm_loadu_si128(quarter.as_ptr().cast());
            _mm_stream_si128(to.add(head.len() + 16 * at).cast(), value);
        }
        _mm_sfence();
        to.add(bytes.len() - tail.len()).copy_from_nonoverlapping(tail.as_ptr(), tail.len());
    }
}

/// # Safety
/// `to` must have room for `bytes`, apart from them.
#[cfg(not(target_arch = "x86_64"))]
pub unsafe fn copy_past_cache(bytes: &[u8], to: *mut u8) {
    // SAFETY: as for this function.
    unsafe { to.copy_from_nonoverlapping(bytes.as_ptr(), bytes.len()) }
}
