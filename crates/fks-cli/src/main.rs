//! The `fks` command.

#[global_allocator]
static ALLOCATOR: fks_cli::Allocator = fks_cli::Allocator;

fn main() -> std::process::ExitCode {
    fks_cli::run()
}
