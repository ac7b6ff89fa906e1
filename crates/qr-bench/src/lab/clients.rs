//! Customers who arrive whatever happens, give up on a slow answer, and try again.

use std::io;
use std::net::SocketAddr;
use std::time::Duration;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::time::{Instant, sleep, sleep_until, timeout};

use crate::Outcome;
use crate::dice::Dice;

/// An answer that comes later than this after the first try is worth nothing.
pub(super) const DEADLINE: Duration = Duration::from_millis(500);
/// A client gives up on a try after this long.
const TIMEOUT: Duration = Duration::from_secs(1);
/// The pauses before the second try and the third.
const PAUSES: [Duration; 2] = [Duration::from_millis(100), Duration::from_millis(200)];

#[derive(Clone, Copy)]
pub(super) struct Class {
    /// It is also the first segment of its URLs.
    pub(super) name: &'static str,
    pub(super) worth: f64,
    /// Its customers a second, outside a surge.
    pub(super) rate: f64,
}

pub(super) struct Load {
    pub(super) classes: Vec<Class>,
    pub(super) seconds: u32,
    /// Each customer's time, in seconds, and class.
    pub(super) arrivals: Vec<(f64, usize)>,
}

/// What became of a customer.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Visit {
    OnTime,
    Late,
    /// Its last try was refused.
    Refused,
    /// Its last try timed out, or broke.
    Failed,
}

impl Load {
    /// Poisson arrivals, at each class's rate times `factor(time)`, which is at most `peak`.
    pub(super) fn draw(
        classes: Vec<Class>,
        seconds: u32,
        factor: impl Fn(f64) -> f64,
        peak: f64,
        dice: &mut Dice,
    ) -> Self {
        let mut arrivals = Vec::new();
        for (number, class) in classes.iter().enumerate() {
            let mut time = dice.exponential() / (peak * class.rate);
            while time < seconds.into() {
                if dice.chance(factor(time) / peak) {
                    arrivals.push((time, number));
                }
                time += dice.exponential() / (peak * class.rate);
            }
        }
        arrivals.sort_by(|a, b| a.0.total_cmp(&b.0));
        Self { classes, seconds, arrivals }
    }

    /// All that qrq is told of the service: the classes' paths, their worth and the deadline.
    pub(super) fn rewards_file(&self) -> String {
        let table = |Class { name, worth, .. }: &Class| {
            format!(
                "[[class]]\nname = \"{name}\"\npaths = [\"/{name}\"]\ncompletion_reward = {worth}\n\
                 deadline = {}\nlate_cost = {worth}\n",
                DEADLINE.as_secs_f64()
            )
        };
        self.classes.iter().map(table).collect::<Vec<_>>().join("\n")
    }

    /// Sends the customers to `address`, and returns the visit of each.
    pub(super) async fn send(&self, address: SocketAddr) -> Outcome<Vec<Visit>> {
        let (start, mut customers) = (Instant::now(), Vec::new());
        for (number, &(time, class)) in self.arrivals.iter().enumerate() {
            sleep_until(start + Duration::from_secs_f64(time)).await;
            let path = format!("/{}/{number}", self.classes[class].name);
            customers.push(tokio::spawn(visit(address, path)));
        }
        let mut visits = Vec::new();
        for customer in customers {
            visits.push(
                customer.await?.map_err(|error| format!("a client cannot connect: {error}"))?,
            );
        }
        Ok(visits)
    }
}

/// It fails only if no connection can be made, which is a fault of the lab and no overload.
async fn visit(address: SocketAddr, path: String) -> io::Result<Visit> {
    let (start, mut pauses) = (Instant::now(), PAUSES.into_iter());
    loop {
        let failure = match timeout(TIMEOUT, status(address, &path)).await.unwrap_or(Ok(None))? {
            Some(200) if start.elapsed() <= DEADLINE => return Ok(Visit::OnTime),
            Some(200) => return Ok(Visit::Late),
            Some(429 | 503) => Visit::Refused,
            _ => Visit::Failed,
        };
        let Some(pause) = pauses.next() else { return Ok(failure) };
        sleep(pause).await;
    }
}

/// The status of the response, if a whole one comes.
async fn status(address: SocketAddr, path: &str) -> io::Result<Option<u16>> {
    let (mut stream, mut response) = (TcpStream::connect(address).await?, String::new());
    let request = format!("GET {path} HTTP/1.1\r\nHost: lab\r\nConnection: close\r\n\r\n");
    let is_whole = stream.write_all(request.as_bytes()).await.is_ok()
        && stream.read_to_string(&mut response).await.is_ok();
    Ok(response.split(' ').nth(1).filter(|_| is_whole).and_then(|status| status.parse().ok()))
}
