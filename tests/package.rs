//! The release files in `dist/` and each way to install, outside the checkout and with an empty home directory.

#![cfg(unix)]

use std::{
    env, fs,
    path::{Path, PathBuf},
    process::Command,
};

use harness::{Run, Stage, code_blocks, section};
use zitadel_simulator::web::{Certificate, Front, Reply, Server};

const RELEASE: &str = concat!("terraform-provider-jwt_", env!("CARGO_PKG_VERSION"));

fn in_checkout(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

fn shell(stage: &Stage, script: &str) -> Run {
    Run::of(stage.command("sh").args(["-ec", script]).env("CHECKOUT", in_checkout(""))).ok()
}

/// Returns a user who has installed nothing. Rust's toolchain and caches stay where they are.
fn new_user() -> Stage {
    let stage = Stage::instance();
    stage.unset_env("TF_CLI_CONFIG_FILE");
    for (name, default) in [("CARGO_HOME", ".cargo"), ("RUSTUP_HOME", ".rustup")] {
        let dir = env::var_os(name).map_or_else(|| env::home_dir().unwrap().join(default), PathBuf::from);
        stage.set_env(name, dir.to_str().unwrap());
    }
    stage
}

fn assert_it_works(stage: &Stage) {
    stage.take_no_shortcuts();
    stage.write(&[&stage.idp("gate")]);
    stage.run(&["init"]).ok();
    stage.apply().ok().says(&["1 added"]);
    stage.destroy().ok().says(&["1 destroyed"]);
}

#[test]
fn the_zips_binary_installs_itself() {
    let stage = new_user();
    shell(&stage, &format!("unzip \"$CHECKOUT\"/dist/{RELEASE}_*.zip; ./terraform-provider-jwt_v* install"));
    assert_it_works(&stage);
}

#[test]
fn the_mirror_works_from_the_filesystem() {
    let stage = Stage::instance();
    let from_guide = &code_blocks(&section("docs/guides/installation.md", "Use a mirror"), "hcl")[0];
    stage.file("cli.tfrc", from_guide.replace("/opt/terraform/mirror", in_checkout("dist/mirror").to_str().unwrap()));
    assert_it_works(&stage);
    fs::remove_file(stage.path(".terraform.lock.hcl")).unwrap();
    stage.run(&["providers", "lock", &format!("-fs-mirror={}", in_checkout("dist/mirror").display())]).ok();
    assert!(stage.read(".terraform.lock.hcl").contains("\"h1:"));
}

#[test]
fn the_mirror_works_when_served_statically() {
    let (stage, certificate) = (Stage::instance(), Certificate::from_private_ca("localhost"));
    stage.set_env("SSL_CERT_FILE", &stage.file("ca.pem", &certificate.trust_pem));
    let server = Server::http(Front { tls: Some(certificate), ..Front::default() }, |request| async move {
        let path = request.uri().path();
        let kind = if path.ends_with(".json") { "application/json" } else { "application/zip" };
        let file = fs::read(in_checkout(&format!("dist/mirror{path}")));
        Some(file.map_or_else(|_| Reply::html(404, ""), |content| Reply::new(200, kind, content)))
    });
    stage.install_from(&format!("network_mirror {{\nurl = \"{}/\"\n}}", server.url()));
    assert_it_works(&stage);
}

#[test]
fn the_checksums_cover_zip_and_manifest_and_are_signed_when_a_key_is_given() {
    let stage = new_user();
    let script = format!(
        "git clone --quiet \"$CHECKOUT\" clone; mkdir clone/dist; cp \"$CHECKOUT\"/dist/*.zip clone/dist
         gpg --batch --passphrase '' --quick-generate-key release@example.com rsa2048
         GPG_KEY=release@example.com clone/tools/seal-release
         cd clone/dist; sha256sum --check {RELEASE}_SHA256SUMS; gpg --verify {RELEASE}_SHA256SUMS.sig
         gpgconf --kill all"
    );
    shell(&stage, &script).says(&[".zip: OK", "_manifest.json: OK", "Good signature"]);
}

#[test]
fn the_zip_has_the_licence_of_each_crate_that_the_binary_links() {
    /// The crates that are published without the text of their licence, so that their entries only name it.
    const WITHOUT_TEXT: [&str; 3] = ["pbjson", "pbjson-types", "yasna"];
    let stage = new_user();
    let notices =
        shell(&stage, &format!("unzip -p \"$CHECKOUT\"/dist/{RELEASE}_*.zip THIRD-PARTY-LICENSES.yaml")).stdout;
    let tree = shell(&stage, "cd \"$CHECKOUT\"; cargo tree --locked --edges normal,no-proc-macro --prefix none").stdout;
    assert!(tree.contains("\naws-lc-sys v"));
    for line in tree.lines().skip(1) {
        let (name, rest) = line.split_once(" v").unwrap();
        let heading = format!("{name}\n  package_version: {}\n", rest.split(' ').next().unwrap());
        let entry = notices.split("\n- package_name: ").find(|entry| entry.starts_with(&heading)).expect(line);
        assert_eq!(entry.contains("text: NOT FOUND"), WITHOUT_TEXT.contains(&name), "{line}");
    }
}

#[test]
fn the_notes_have_only_this_version_and_say_when_the_release_is_not_signed() {
    let stage = new_user();
    shell(&stage, "git clone --quiet \"$CHECKOUT\" clone");
    let version = env!("CARGO_PKG_VERSION");
    stage.file(
        "clone/CHANGELOG.md",
        format!("## {version}1\n\n- later\n\n## {version}\n\n- ours\n\n## 0.0.1\n\n- earlier\n"),
    );
    shell(&stage, "clone/tools/release-notes").says(&["is not signed", "- ours"]).lacks(&["later", "earlier"]);
    stage.file(&format!("clone/dist/{RELEASE}_SHA256SUMS.sig"), "a signature");
    assert_eq!(shell(&stage, "clone/tools/release-notes").stdout.trim(), "- ours");

    stage.file("clone/CHANGELOG.md", "## 0.0.1\n\n- earlier\n");
    Run::of(&mut stage.command(stage.path("clone/tools/release-notes"))).fails(&["has no notes for"]);
}

#[test]
#[cfg(target_os = "linux")]
fn the_linux_binary_is_static() {
    if Command::new("musl-gcc").arg("--version").output().is_err() {
        return harness::skip("musl-gcc");
    }
    let libraries = Run::of(Command::new("sh").args(["-c", "ls \"$(rustc --print sysroot)/lib/rustlib\""])).ok();
    if !libraries.stdout.contains("linux-musl") {
        return harness::skip("Rust's musl target");
    }
    let script =
        format!("unzip \"$CHECKOUT\"/dist/{RELEASE}_*.zip; readelf --program-headers terraform-provider-jwt_v*");
    shell(&new_user(), &script).says(&["LOAD"]).lacks(&["INTERP"]);
}

#[test]
fn the_release_has_no_setting_that_is_meant_for_tests() {
    let script = format!("unzip -p \"$CHECKOUT\"/dist/{RELEASE}_*.zip | grep -aoE 'JWT_PROVIDER_TEST|ZITADEL_'");
    shell(&new_user(), &script).says(&["ZITADEL_"]).lacks(&["JWT_PROVIDER_TEST"]);
}

/// These compile all dependencies once more, so they run before a release, and not for each change.
mod from_source {
    use super::*;

    fn new_user_with_rust() -> Stage {
        let stage = new_user();
        stage.set_env("CARGO_NET_RETRY", "10");
        // The two ways to install from source share their dependencies, which take most of the time to compile.
        stage.set_env("CARGO_TARGET_DIR", &format!("{}/installs-from-source", env!("CARGO_TARGET_TMPDIR")));
        // Optimizing takes minutes, and the tests of the zip already run an optimized build.
        for (setting, value) in [("OPT_LEVEL", "0"), ("LTO", "off"), ("CODEGEN_UNITS", "16")] {
            stage.set_env(&format!("CARGO_PROFILE_RELEASE_{setting}"), value);
        }
        stage
    }

    #[test]
    fn a_clone_installs_with_make() {
        let stage = new_user_with_rust();
        shell(&stage, "git clone \"$CHECKOUT\" clone; make -C clone install");
        assert_it_works(&stage);
    }

    #[test]
    fn cargo_installs_it_from_git() {
        let stage = new_user_with_rust();
        // This route needs a protoc of the user's own.
        stage.set_env("PROTOC", in_checkout("tools/protoc").to_str().unwrap());
        let install = "cargo install --locked --root home/.cargo --git \"file://$CHECKOUT\" terraform-provider-jwt";
        shell(&stage, &format!("{install}; home/.cargo/bin/terraform-provider-jwt install"));
        assert_it_works(&stage);
    }
}
