//! The `qdi` program.

mod allocator;

#[global_allocator]
static ALLOCATOR: allocator::EndsClearly = allocator::EndsClearly;

fn main() -> std::process::ExitCode {
    // A write past `ulimit -f` then fails as on a full disk, and does not kill the program.
    // SAFETY: no handler is installed, and no other thread runs yet.
    #[cfg(unix)]
    unsafe {
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
    }
    qdi::main()
}
