//! The `qdi` program.

mod allocator;

#[global_allocator]
static ALLOCATOR: allocator::EndsClearly = allocator::EndsClearly;

fn main() -> std::process::ExitCode {
    qdi::main()
}
