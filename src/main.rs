//! The binary either serves a Terraform CLI, or installs itself where one will find it.

#![cfg_attr(not(test), warn(unused_crate_dependencies))]

use std::{error::Error, path::PathBuf, process::ExitCode};

use clap::{Parser, Subcommand};

use crate::provider::address::{NAME, SOURCE};

mod install;
mod login;
mod net;
mod plugin;
mod provider;
mod text;
mod zitadel;

const STARTED_BY_HAND: &str = "\
This is a plugin for Terraform and OpenTofu that manages JWT identity providers in ZITADEL.
The CLI starts it when it needs it.

Run `terraform-provider-jwt install` to put it where the CLI looks, or `--help` for more.";

/// A Terraform and OpenTofu provider for JWT identity providers in ZITADEL.
///
/// Without arguments it serves the CLI that started it.
#[derive(Parser)]
#[command(version, args_conflicts_with_subcommands = true)]
struct Arguments {
    /// Keep running and print TF_REATTACH_PROVIDERS, for use with a debugger (also -debug)
    #[arg(long)]
    debug: bool,

    #[command(subcommand)]
    command: Option<Command>,
}

#[derive(Subcommand)]
enum Command {
    /// Copy this binary into the CLIs' local plugin mirror, and print the block to paste
    Install {
        /// Use this directory as the mirror instead
        #[arg(long)]
        dir: Option<PathBuf>,
    },
}

fn main() -> ExitCode {
    // Providers written in Go take their long flags with one dash.
    let arguments = Arguments::parse_from(std::env::args_os().map(|argument| match argument.to_str() {
        Some(flag @ ("-debug" | "-help" | "-version")) => format!("-{flag}").into(),
        _ => argument,
    }));
    match run(arguments) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("{error}");
            ExitCode::FAILURE
        }
    }
}

fn run(arguments: Arguments) -> Result<(), Box<dyn Error>> {
    if let Some(Command::Install { dir }) = arguments.command {
        return install::install(dir);
    }
    // The work is waiting for the network, so more threads would only cost memory and start-up time.
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let served = if arguments.debug {
        runtime.block_on(plugin::serve_for_debugging(provider::catalog(), NAME, SOURCE))
    } else if plugin::started_by_cli() {
        runtime.block_on(plugin::serve(provider::catalog(), NAME))
    } else {
        Err(STARTED_BY_HAND.into())
    };
    // Dropping the runtime would wait for a name look-up that hangs.
    runtime.shutdown_background();
    served
}
