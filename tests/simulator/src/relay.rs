//! Proxies that pass bytes on without reading them. They connect only to loopback.

use std::{
    io,
    sync::{Arc, Mutex},
    time::Duration,
};

use tokio::{
    io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader},
    net::{
        TcpStream,
        tcp::{OwnedReadHalf, OwnedWriteHalf},
    },
    sync::mpsc,
    time::{Instant, sleep_until},
};

use crate::web::Server;

pub(crate) async fn connect(port: u16) -> io::Result<TcpStream> {
    let stream = TcpStream::connect(("127.0.0.1", port)).await?;
    stream.set_nodelay(true)?;
    Ok(stream)
}

/// Makes the server on `port` seem `round_trip` away. Opening a connection is not delayed.
pub fn distant(port: u16, round_trip: Duration) -> Server {
    Server::tcp(move |client| async move {
        let ((from_client, to_client), (from_server, to_server)) =
            (client.into_split(), connect(port).await?.into_split());
        tokio::try_join!(delay(from_client, to_server, round_trip / 2), delay(from_server, to_client, round_trip / 2))?;
        Ok(())
    })
}

async fn delay(mut from: OwnedReadHalf, mut to: OwnedWriteHalf, by: Duration) -> io::Result<()> {
    let (sender, mut in_transit) = mpsc::unbounded_channel();
    tokio::spawn(async move {
        let mut buffer = vec![0; 1 << 16];
        while let Ok(length @ 1..) = from.read(&mut buffer).await {
            let _ = sender.send((Instant::now() + by, buffer[..length].to_vec()));
        }
    });
    while let Some((due, bytes)) = in_transit.recv().await {
        sleep_until(due).await;
        to.write_all(&bytes).await?;
    }
    Ok(())
}

/// A forward proxy for `HTTPS_PROXY`, which serves CONNECT requests.
pub struct Tunnel {
    pub server: Server,
    /// The head of each CONNECT request.
    pub requests: Arc<Mutex<Vec<String>>>,
}

impl Tunnel {
    /// Starts a tunnel that connects every request to `port`, if the request's head contains `password`.
    pub fn start(port: u16, password: &'static str) -> Self {
        let requests = Arc::<Mutex<Vec<String>>>::default();
        let seen = requests.clone();
        let server = Server::tcp(move |client| {
            let seen = seen.clone();
            async move {
                let (mut client, mut head) = (BufReader::new(client), String::new());
                while client.read_line(&mut head).await? > 2 {}
                if !head.contains(password) {
                    return client.write_all(b"HTTP/1.1 407 Proxy Authentication Required\r\n\r\n").await;
                }
                seen.lock().unwrap().push(head);
                client.write_all(b"HTTP/1.1 200 OK\r\n\r\n").await?;
                tokio::io::copy_bidirectional(&mut client, &mut connect(port).await?).await.map(drop)
            }
        });
        Self { server, requests }
    }
}
