//! One run: a fresh service, a proxy in front of it, and the load.

use std::net::{Ipv4Addr, SocketAddr};
use std::time::Duration;

use axum::Router;
use tokio::net::TcpListener;

use super::clients::{Load, Visit};
use super::haproxy::Running;
use crate::Outcome;

/// The time that the proxy gets to log the last requests.
const LAST_LINES: Duration = Duration::from_millis(300);

/// A contestant is the lines that `start_proxy` is given, or a layer around the `service`.
/// Everything that is started here has stopped when it returns.
pub(super) fn run(
    service: impl FnOnce() -> Router,
    load: &Load,
    start_proxy: impl FnOnce(SocketAddr) -> Outcome<Running>,
) -> Outcome<Vec<Visit>> {
    tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(async {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await?;
        let proxy = start_proxy(listener.local_addr()?)?;
        tokio::spawn(axum::serve(listener, service()).into_future());
        let visits = load.send(proxy.address).await;
        tokio::time::sleep(LAST_LINES).await;
        visits
    })
}
