//! The tuning gate and the adaptive limiters take turns in front of the store.

use std::net::Ipv4Addr;

use axum::Router;
use axum::extract::Request;
use axum::http::StatusCode;
use axum::response::IntoResponse;
use little_loadshedder::LoadShedResponse;
use qr_gate::{AdmissionLayer, Gate, Tuning};
use qr_report::Table;
use tokio::net::TcpListener;
use tower::load_shed::LoadShed;
use tower::{Layer, ServiceExt};
use tower_acc::ConcurrencyLimit;

use super::Args;
use super::clients::{DEADLINE, Load, Visit};
use super::postgres::Postgres;
use super::store::{self, Store};
use crate::limiters::peers::{Limiter, Peer};
use crate::{Outcome, say};

#[derive(Clone, Copy)]
enum Contestant {
    Gate,
    Nothing,
    Peer(Peer),
}

impl Contestant {
    fn name(self) -> String {
        match self {
            Self::Gate => "tuning gate".into(),
            Self::Nothing => "no limiter".into(),
            Self::Peer(peer) => peer.name(),
        }
    }

    /// A peer wraps the whole router, since a layer would give each route a limit of its own.
    fn guard(self, service: Router, load: &Load) -> Outcome<Router> {
        let busy = || StatusCode::SERVICE_UNAVAILABLE.into_response();
        let peer = match self {
            Self::Nothing => return Ok(service),
            Self::Gate => {
                let gate = Gate::tuning(Tuning::from_toml(load.rewards_file())?).build();
                return Ok(service.layer(AdmissionLayer::new(gate)));
            }
            Self::Peer(peer) => peer,
        };
        Ok(match peer.build(DEADLINE.as_secs_f64()) {
            Limiter::Adaptive(algorithm) => {
                let limited = LoadShed::new(ConcurrencyLimit::new(service, algorithm));
                Router::new().fallback(move |request: Request| async move {
                    limited.oneshot(request).await.unwrap_or_else(|_| busy())
                })
            }
            Limiter::Little(layer) => {
                let limited = layer.layer(service);
                Router::new().fallback(move |request: Request| async move {
                    match limited.oneshot(request).await {
                        Ok(LoadShedResponse::Inner(response)) => response,
                        _ => busy(),
                    }
                })
            }
        })
    }

    /// The part of the offered worth that is answered on time.
    async fn play(self, store: &std::sync::Arc<Store>, load: &Load) -> Outcome<f64> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await?;
        let address = listener.local_addr()?;
        let server =
            tokio::spawn(axum::serve(listener, self.guard(store.service(), load)?).into_future());
        let visits = load.send(address).await;
        server.abort();
        store.drain().await?;
        let worths = || load.arrivals.iter().map(|&(_, class)| load.classes[class].worth);
        let on_time = worths().zip(visits?).filter(|(_, visit)| *visit == Visit::OnTime);
        Ok(on_time.map(|(worth, _)| worth).sum::<f64>() / worths().sum::<f64>())
    }
}

fn contestants(settings: &[String]) -> Outcome<Vec<Contestant>> {
    let mut peers = Peer::DEFAULTS.to_vec();
    for name in settings {
        let unknown =
            || format!("no setting is called `{name}`; `cargo xtask limiters` names them");
        peers.push(Peer::all().into_iter().find(|peer| peer.name() == *name).ok_or_else(unknown)?);
    }
    let ours = [Contestant::Gate, Contestant::Nothing];
    Ok(ours.into_iter().chain(peers.into_iter().map(Contestant::Peer)).collect())
}

/// In each round all meet the same customers, and the order of their turns moves on.
pub(super) fn run(args: &Args) -> Outcome {
    let seconds = args.seconds.unwrap_or(30);
    let classes = if args.one_class { 1 } else { 2 };
    let (contestants, postgres) = (contestants(&args.also)?, Postgres::start()?);
    let mut parts = vec![Vec::new(); contestants.len()];
    let rounds = async {
        let store = Store::open(&postgres).await?;
        for round in 0..args.rounds {
            let capacity = store.capacity(classes).await?;
            say(&format!("Round {}: the store answers {capacity:.0} requests a second", round + 1));
            let load =
                store::load(classes, capacity, seconds, args.seed.wrapping_add(round.into()));
            for turn in 0..contestants.len() {
                let number = (turn + 3 * usize::from(round)) % contestants.len();
                let part = 100.0 * contestants[number].play(&store, &load).await?;
                say(&format!("  {}: {part:.1}%", contestants[number].name()));
                parts[number].push(part);
            }
        }
        Outcome::Ok(())
    };
    tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(rounds)?;

    let mut table =
        Table::new(["limiter", "mean", "least", "greatest", "rounds ahead of the gate"]);
    for (contestant, own) in contestants.iter().zip(&parts) {
        let mean = own.iter().sum::<f64>() / own.len() as f64;
        let least = own.iter().copied().fold(f64::INFINITY, f64::min);
        let figures = [mean, least, own.iter().copied().fold(0.0, f64::max)];
        let wins = own.iter().zip(&parts[0]).filter(|(own, gate)| own > gate).count();
        let cells =
            [contestant.name()].into_iter().chain(figures.map(|part| format!("{part:.1}%")));
        table.push(cells.chain([wins.to_string()]).map(Into::into));
    }
    say(&format!("\nThe part of the offered worth that was answered on time\n{}", table.to_text()));
    Ok(())
}
