fn main() -> std::process::ExitCode {
    qdi::main()
}
