//! A shop whose routes query a real PostgreSQL through a pool of connections.
//!
//! A request whose client has left gives up its place in the line for a connection. But a query that
//! has started runs to its end, and no limiter sees that.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use axum::Router;
use axum::extract::Path;
use axum::http::StatusCode;
use axum::routing::get;
use tokio::sync::Semaphore;
use tokio::time::Instant;
use tokio_postgres::Client;

use super::clients::{Class, Load};
use super::postgres::Postgres;
use crate::Outcome;
use crate::dice::Dice;

const CONNECTIONS: u32 = 32;
const ITEMS: usize = 200_000;
/// Each class's name and worth, and the median number of rows that it reads.
const CLASSES: [(&str, f64, f64); 2] = [("checkout", 10.0, 12_000.0), ("browse", 1.0, 20_000.0)];
/// The standard deviation of the logarithm of that number.
const SPREAD: f64 = 0.7;

pub(super) struct Store {
    idle: Mutex<Vec<Client>>,
    places: Arc<Semaphore>,
}

/// The query of a customer, which is the same at each try.
fn query(class: usize, customer: u64) -> String {
    let dice = &mut Dice::new(customer, class);
    let rows = ((CLASSES[class].2 * (SPREAD * dice.normal()).exp()) as usize).min(ITEMS - 1);
    let first = dice.whole(1, (ITEMS - rows) as u32) as usize;
    let range = format!("from items where id between {first} and {}", first + rows);
    match class {
        0 => format!("insert into orders select {customer}, sum(price) {range}"),
        _ => format!("select shelf, avg(price) {range} group by shelf order by 2 limit 10"),
    }
}

impl Store {
    pub(super) async fn open(postgres: &Postgres) -> Outcome<Arc<Self>> {
        let mut idle = Vec::new();
        for _ in 0..CONNECTIONS {
            idle.push(postgres.connect().await?);
        }
        let schema = format!(
            "create table items as select id, id % 97 as shelf, (id % 1009)::numeric / 7 as price
                 from generate_series(1, {ITEMS}) id;
             alter table items add primary key (id);
             create table orders (customer bigint, total numeric);
             analyze"
        );
        idle[0].batch_execute(&schema).await?;
        let places = Arc::new(Semaphore::new(idle.len()));
        Ok(Arc::new(Self { idle: Mutex::new(idle), places }))
    }

    /// Whether the query succeeded.
    async fn ask(self: Arc<Self>, class: usize, customer: u64) -> bool {
        let place = self.places.clone().acquire_owned().await;
        let work = tokio::spawn(async move {
            let idle = || self.idle.lock().unwrap_or_else(PoisonError::into_inner);
            let Some(client) = idle().pop() else { return false };
            let is_done = client.batch_execute(&query(class, customer)).await.is_ok();
            idle().push(client);
            drop(place);
            is_done
        });
        work.await.unwrap_or(false)
    }

    /// Waits until no query runs.
    pub(super) async fn drain(&self) -> Outcome {
        Ok(self.places.acquire_many(CONNECTIONS).await.map(drop)?)
    }

    /// The requests a second that it answers when it always has enough of the first `classes` to do.
    pub(super) async fn capacity(self: &Arc<Self>, classes: usize) -> Outcome<f64> {
        const LENGTH: Duration = Duration::from_secs(4);
        let start = Instant::now();
        let keep_asking = |worker: u64| {
            let store = self.clone();
            tokio::spawn(async move {
                let mut answered = 0;
                while start.elapsed() < LENGTH {
                    let ask =
                        store.clone().ask(answered as usize % classes, worker << 32 | answered);
                    answered += u64::from(ask.await);
                }
                answered
            })
        };
        let workers = 2 * std::thread::available_parallelism()?.get() as u64;
        let mut answered = 0;
        for worker in (0..workers).map(keep_asking).collect::<Vec<_>>() {
            answered += worker.await?;
        }
        Ok(answered as f64 / start.elapsed().as_secs_f64())
    }

    pub(super) fn service(self: &Arc<Self>) -> Router {
        CLASSES.iter().enumerate().fold(Router::new(), |router, (class, (name, ..))| {
            let store = self.clone();
            let handle = move |Path(customer)| async move {
                let is_done = store.ask(class, customer).await;
                if is_done { StatusCode::OK } else { StatusCode::INTERNAL_SERVER_ERROR }
            };
            router.route(&format!("/{name}/{{customer}}"), get(handle))
        })
    }
}

/// The load is 70% of the `capacity`, and 2.5 times that from a third of the way to five sixths.
pub(super) fn load(classes: usize, capacity: f64, seconds: u32, seed: u64) -> Load {
    const SURGE: f64 = 2.5;
    let is_surge = |time: f64| (2.0..5.0).contains(&(6.0 * time / f64::from(seconds)));
    let factor = |time| if is_surge(time) { SURGE } else { 1.0 };
    let rate = 0.7 * capacity / classes as f64;
    let classes = CLASSES[..classes].iter().map(|&(name, worth, _)| Class { name, worth, rate });
    Load::draw(classes.collect(), seconds, factor, SURGE, &mut Dice::new(seed, 0))
}
