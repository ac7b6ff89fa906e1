//! An axum server behind a gate, for the tests that hold real servers to `Policy`.
//!
//! `gated_relay RULE.toml PORT UPSTREAM_PORT` listens on loopback, and logs to standard output. It
//! answers a request by connecting to the upstream port, and streaming what it reads from there.

use std::io;
use std::net::Ipv4Addr;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use axum::Router;
use axum::body::{Body, Bytes};
use axum::serve::ListenerExt;
use http_body::Frame;
use qr_gate::{AdmissionLayer, Gate, Log, Rule};
use tokio::io::{AsyncRead, ReadBuf};
use tokio::net::{TcpListener, TcpStream};

struct Relayed(TcpStream);

impl http_body::Body for Relayed {
    type Data = Bytes;
    type Error = io::Error;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<io::Result<Frame<Bytes>>>> {
        let mut space = [0; 1024];
        let mut buffer = ReadBuf::new(&mut space);
        ready!(Pin::new(&mut self.0).poll_read(context, &mut buffer))?;
        let read = Bytes::copy_from_slice(buffer.filled());
        Poll::Ready((!read.is_empty()).then(|| Ok(Frame::data(read))))
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [rule, port, upstream] = &arguments[..] else {
        return Err("usage: gated_relay RULE.toml PORT UPSTREAM_PORT".into());
    };
    let (port, upstream): (u16, u16) = (port.parse()?, upstream.parse()?);
    let gate = Gate::builder(Rule::load(rule)?).with_log(Log::to_writer(io::stdout())?).build();
    let relay = move || async move {
        let connected = TcpStream::connect((Ipv4Addr::LOCALHOST, upstream)).await;
        connected.map(|stream| Body::new(Relayed(stream))).map_err(|error| error.to_string())
    };
    let app = Router::new().fallback(relay).layer(AdmissionLayer::new(gate));
    let serve = async {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port)).await?;
        axum::serve(listener.tap_io(|stream| drop(stream.set_nodelay(true))), app).await
    };
    Ok(tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(serve)?)
}
