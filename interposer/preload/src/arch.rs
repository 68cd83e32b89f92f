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
