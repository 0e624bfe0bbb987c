//! Generates the Rust types for `proto/` with the vendored protoc.

use std::{error::Error, path::PathBuf};

use prost::Message;

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo:rerun-if-changed=proto");
    let includes = [PathBuf::from("proto"), protoc_bin_vendored::include_path()?];
    let protoc = protoc_bin_vendored::protoc_bin_path()?;
    let config = || {
        let mut config = prost_build::Config::new();
        config.protoc_executable(&protoc);
        config
    };

    tonic_build::configure().build_client(false).compile_protos_with_config(
        config(),
        &["proto/tfplugin5.proto", "proto/plugin.proto"],
        &includes,
    )?;

    let mut zitadel = config();
    let descriptors = zitadel.load_fds(&["proto/zitadel.proto"], &includes)?;
    // src/zitadel/messages.rs maps the enums to JSON itself, to tolerate values from newer servers.
    let enums = descriptors.file.iter().flat_map(|file| &file.enum_type);
    pbjson_build::Builder::new()
        .register_descriptors(&descriptors.encode_to_vec())?
        .exclude(enums.map(|declared| format!(".zitadel.{}", declared.name())))
        .ignore_unknown_fields()
        .build(&[".zitadel"])?;
    zitadel.compile_well_known_types().extern_path(".google.protobuf", "::pbjson_types").compile_fds(descriptors)?;
    Ok(())
}
