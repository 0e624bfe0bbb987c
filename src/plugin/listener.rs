//! Listens on a Unix socket where that is possible, and otherwise on loopback TCP.

use std::{env, io, net::Ipv4Addr};

use tokio::{
    io::{AsyncRead, AsyncWrite},
    net::TcpListener,
};

pub trait Stream: AsyncRead + AsyncWrite + Send + Unpin {}

impl<T: AsyncRead + AsyncWrite + Send + Unpin> Stream for T {}

pub struct Listener {
    socket: Socket,
    pub network: &'static str,
    pub address: String,
}

enum Socket {
    /// A socket in a directory that is this user's alone, and goes away with the listener.
    #[cfg(unix)]
    Unix {
        listener: tokio::net::UnixListener,
        _directory: tempfile::TempDir,
    },
    Tcp(TcpListener),
}

impl Listener {
    pub async fn bind() -> io::Result<Self> {
        #[cfg(unix)]
        match Self::bind_unix() {
            Ok(listener) => return Ok(listener),
            Err(error) => log::debug!("using TCP, as no Unix socket can be made: {error}"),
        }
        Self::bind_tcp().await
    }

    #[cfg(unix)]
    fn bind_unix() -> io::Result<Self> {
        use std::{fs::Permissions, os::unix::fs::PermissionsExt};

        let parent = env::var_os("PLUGIN_UNIX_SOCKET_DIR").filter(|dir| !dir.is_empty());
        let directory = tempfile::Builder::new()
            .prefix("plugin")
            .permissions(Permissions::from_mode(0o700))
            .tempdir_in(parent.map_or_else(env::temp_dir, Into::into))?;
        let path = directory.path().join("socket");
        let address = path
            .to_str()
            .filter(|path| !path.contains(['|', '\n']))
            .ok_or_else(|| io::Error::other("its path would break the handshake line"))?;
        let listener = tokio::net::UnixListener::bind(address)?;
        Ok(Self { socket: Socket::Unix { listener, _directory: directory }, network: "unix", address: address.into() })
    }

    async fn bind_tcp() -> io::Result<Self> {
        let port = |name| env::var(name).ok().and_then(|port| port.parse::<u16>().ok());
        let first = port("PLUGIN_MIN_PORT").unwrap_or(0);
        for port in first..=port("PLUGIN_MAX_PORT").unwrap_or(first) {
            if let Ok(listener) = TcpListener::bind((Ipv4Addr::LOCALHOST, port)).await {
                let address = listener.local_addr()?.to_string();
                return Ok(Self { socket: Socket::Tcp(listener), network: "tcp", address });
            }
        }
        Err(io::Error::other("no loopback port from PLUGIN_MIN_PORT to PLUGIN_MAX_PORT is free"))
    }

    pub async fn accept(&self) -> io::Result<Box<dyn Stream>> {
        match &self.socket {
            #[cfg(unix)]
            Socket::Unix { listener, .. } => Ok(Box::new(listener.accept().await?.0)),
            Socket::Tcp(listener) => {
                let (stream, _) = listener.accept().await?;
                stream.set_nodelay(true)?;
                Ok(Box::new(stream))
            }
        }
    }
}
