//! Compiles the ZITADEL messages into descriptors, which the simulator reads at run time.

use std::{env, error::Error, path::Path, process::Command};

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo:rerun-if-changed=../../proto/zitadel.proto");
    let status = Command::new(protoc_bin_vendored::protoc_bin_path()?)
        .args(["--include_imports", "-I", "../../proto", "zitadel.proto", "-I"])
        .arg(protoc_bin_vendored::include_path()?)
        .arg("-o")
        .arg(Path::new(&env::var("OUT_DIR")?).join("zitadel.bin"))
        .status()?;
    if status.success() { Ok(()) } else { Err("protoc failed".into()) }
}
