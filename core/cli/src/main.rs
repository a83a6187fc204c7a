//! The `graytwin` command.

use std::env;
use std::process::ExitCode;

use graytwin_runner::OwnCommand;

fn main() -> ExitCode {
    // Asked at the start, since the system cannot tell it once the file has been replaced.
    let program = env::current_exe().unwrap_or_else(|_| "graytwin".into());
    let folder = program.parent().filter(|folder| folder.is_absolute()).map(Into::into);
    graytwin::main(env::args_os().collect(), OwnCommand { program, arguments: Vec::new() }, folder).into()
}
