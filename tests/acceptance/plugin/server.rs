//! The binary as a command and as a plugin process.

use std::{
    fs,
    io::{BufRead, BufReader, Read, Write},
    net::TcpStream,
    path::Path,
    process::{Child, Command, Stdio},
    sync::Arc,
};

use base64::{Engine, engine::general_purpose::STANDARD_NO_PAD};
use harness::{Run, Stage, Workspace, provider_binary};
use rustls::{
    ClientConfig, ClientConnection, RootCertStore,
    pki_types::PrivatePkcs8KeyDer,
    sign::{CertifiedKey, SingleCertAndKey},
};
use zitadel_simulator::proxy::Fault;

const COOKIE: &str = "d602bf8f470bc67ca7faa0386276bbdd4330efaf76d1a219cb4d6991ca9872b2";

/// A provider process that was started by hand, and is killed at the end of the test.
struct Process(Child);

impl Process {
    /// Starts the process, and also returns the first line of its output that has `marker`.
    fn start(command: &mut Command, marker: &str) -> (Self, String) {
        let mut child = command.stdout(Stdio::piped()).spawn().unwrap();
        let line =
            BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap).find(|it| it.contains(marker));
        (Self(child), line.unwrap())
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

#[test]
fn run_by_hand_it_explains_itself() {
    let run =
        |arguments: &[&str]| Run::of(Workspace::bare().command(provider_binary()).current_dir("/").args(arguments));
    run(&[]).fails(&["This is a plugin for Terraform and OpenTofu", "install"]);
    run(&["--version"]).ok().says(&[concat!("terraform-provider-jwt ", env!("CARGO_PKG_VERSION"))]);
    run(&["--help"]).ok().says(&["install", "-debug"]);
    run(&["--nonsense"]).exits(2).says(&["--nonsense"]);
    run(&["install", "--dir", "/dev/null/x"]).fails(&["Cannot write /dev/null/x", "--dir"]);
}

#[test]
fn debug_mode_serves_one_cli_run_after_another() {
    let stage = Stage::instance();
    stage.take_no_shortcuts();
    let (mut process, line) = Process::start(stage.command(provider_binary()).arg("-debug"), "TF_REATTACH_PROVIDERS=");
    stage.install_from("");
    stage.set_env("TF_REATTACH_PROVIDERS", line.split('\'').nth(1).unwrap());
    stage.deploy(&[&stage.idp("gate")]).ok();
    stage.destroy().ok().says(&["1 destroyed"]);
    Run::of(Command::new("sh").args(["-c", &format!("kill -s INT {}", process.0.id())])).ok();
    assert!(process.0.wait().unwrap().success());
}

#[test]
fn it_uses_a_socket_that_it_cleans_up_or_tcp_when_the_path_is_too_long() {
    let stage = Stage::instance();
    stage.take_no_shortcuts();
    stage.deploy(&[&stage.idp("gate")]).ok();
    stage.set_env("TF_LOG", "DEBUG");
    let has_socket = |dir: &Path| fs::read_dir(dir).unwrap().any(|entry| entry.unwrap().path().join("socket").exists());
    for (dir, is_short) in [(stage.path("short"), true), (stage.path(&"long".repeat(30)), false)] {
        fs::create_dir(&dir).unwrap();
        stage.set_env("TMPDIR", dir.to_str().unwrap());
        let (sender, while_serving) = std::sync::mpsc::channel();
        let watched = dir.clone();
        stage.proxy.set(move |_| sender.send(has_socket(&watched)).map(|()| Fault::None).unwrap());
        stage.plan().ok().lacks(&["plugin failed to exit gracefully"]);
        assert_eq!((while_serving.try_recv(), has_socket(&dir)), (Ok(is_short), false));
    }
}

#[test]
fn logs_follow_tf_log() {
    let stage = Stage::instance();
    stage.take_no_shortcuts();
    stage.deploy(&[&stage.idp("gate")]).ok().lacks(&["GET /admin"]);
    let logged = |level: &str, message: &str| format!("[{level}] provider.terraform-provider-jwt: {message}");
    let (request, rpc) = (logged("DEBUG", "GET /admin/v1/idps/templates/"), logged("TRACE", "ReadResource called"));
    stage.set_env("TF_LOG", "debug");
    stage.plan().ok().says(&[&request]).lacks(&[&rpc]);
    stage.set_env("TF_LOG_PROVIDER", "TRACE");
    stage.plan().ok().says(&[&request, &rpc]);
}

#[test]
fn mutual_tls_admits_only_the_holder_of_the_clis_key() {
    let identity = || {
        let key = rcgen::KeyPair::generate_for(&rcgen::PKCS_ECDSA_P521_SHA512).unwrap();
        let mut params = rcgen::CertificateParams::new(["localhost".to_owned()]).unwrap();
        params.is_ca = rcgen::IsCa::Ca(rcgen::BasicConstraints::Unconstrained);
        (params.self_signed(&key).unwrap(), key)
    };
    let ((cli, cli_key), (stranger, stranger_key), workspace) = (identity(), identity(), Workspace::bare());
    workspace.set_env("TF_PLUGIN_MAGIC_COOKIE", COOKIE);
    workspace.set_env("PLUGIN_CLIENT_CERT", &cli.pem());
    workspace.set_env("PLUGIN_UNIX_SOCKET_DIR", "/dev/null/none");
    let (_process, line) = Process::start(&mut workspace.command(provider_binary()), "|");
    let ["1", "5", "tcp", address, "grpc", certificate] = line.split('|').collect::<Vec<_>>()[..] else {
        panic!("{line}")
    };

    let is_admitted = |presented: Option<(&rcgen::Certificate, &rcgen::KeyPair)>| {
        let backend = Arc::new(rustls::crypto::aws_lc_rs::default_provider());
        let mut roots = RootCertStore::empty();
        roots.add(STANDARD_NO_PAD.decode(certificate).unwrap().into()).unwrap();
        let builder =
            ClientConfig::builder_with_provider(backend.clone()).with_safe_default_protocol_versions().unwrap();
        let mut config = builder.with_root_certificates(roots).with_no_client_auth();
        if let Some((certificate, key)) = presented {
            let key =
                backend.key_provider.load_private_key(PrivatePkcs8KeyDer::from(key.serialize_der()).into()).unwrap();
            config.client_auth_cert_resolver =
                Arc::new(SingleCertAndKey::from(CertifiedKey::new(vec![certificate.der().clone()], key)));
        }
        let connection = ClientConnection::new(config.into(), "localhost".try_into().unwrap()).unwrap();
        let mut stream = rustls::StreamOwned::new(connection, TcpStream::connect(address).unwrap());
        stream.write_all(b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n").and_then(|()| stream.read_exact(&mut [0; 9])).is_ok()
    };
    assert!(!is_admitted(None));
    assert!(!is_admitted(Some((&stranger, &stranger_key))));
    assert!(!is_admitted(Some((&cli, &stranger_key))), "the certificate itself is no secret");
    assert!(is_admitted(Some((&cli, &cli_key))));
}
