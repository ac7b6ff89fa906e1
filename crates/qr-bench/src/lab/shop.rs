//! A shop whose requests share some cores, and slow one another down once they are many.
//!
//! The cores are a timer and do no real work, so other programs on the machine hardly matter. Like
//! most servers, the shop finishes a request whose client has left.

use std::collections::BTreeMap;
use std::time::Duration;

use axum::Router;
use axum::routing::get;
use tokio::sync::{mpsc, oneshot};
use tokio::time::{Instant, timeout};

use super::clients::{Class, Load};
use crate::dice::Dice;

/// Each class, and the mean seconds that a request needs on a core of its own.
const CLASSES: [(Class, f64); 2] = [
    (Class { name: "checkout", worth: 10.0, rate: 30.0 }, 0.05),
    (Class { name: "browse", worth: 1.0, rate: 30.0 }, 0.09),
];
const CORES: f64 = 6.0;
/// Each request past this many adds `FRICTION` to the time that all work takes.
const CROWD: f64 = 12.0;
const FRICTION: f64 = 0.015;
/// The standard deviation of the logarithm of a request's work.
const SPREAD: f64 = 0.7;

/// The load is 70% of the cores, and twice that for 10 seconds in every 40.
pub(super) fn load(seconds: u32, seed: u64) -> Load {
    let factor = |time: f64| if (25.0..35.0).contains(&(time % 40.0)) { 2.0 } else { 1.0 };
    let classes = CLASSES.map(|(class, _)| class).into();
    Load::draw(classes, seconds, factor, 2.0, &mut Dice::new(seed, 0))
}

/// A request's mean work, and how to tell it that it is done.
type Job = (f64, oneshot::Sender<()>);

/// It must be called inside a runtime, on which its cores then run.
pub(super) fn service(seed: u64) -> Router {
    let (jobs, arriving) = mpsc::unbounded_channel();
    tokio::spawn(share_cores(arriving, Dice::new(seed, 1)));
    CLASSES.iter().fold(Router::new(), |router, &(class, mean)| {
        let jobs = jobs.clone();
        let handle = move || async move {
            let (done, awaited) = oneshot::channel();
            jobs.send((mean, done)).ok();
            awaited.await.map_or("the shop has closed", |()| "ok")
        };
        router.route(&format!("/{}/{{customer}}", class.name), get(handle))
    })
}

/// The work that each of `present` requests gets in a second.
fn share(present: usize) -> f64 {
    let present = present.max(1) as f64;
    (CORES / present).min(1.0) / (1.0 + FRICTION * (present - CROWD).max(0.0))
}

/// All requests advance alike. So one number, `progress`, serves for all, and each request is
/// filed under the progress at which it ends.
async fn share_cores(mut arriving: mpsc::UnboundedReceiver<Job>, mut dice: Dice) {
    let mut running = BTreeMap::<(Duration, u64), oneshot::Sender<()>>::new();
    let (mut progress, mut updated) = (Duration::ZERO, Instant::now());
    for serial in 0.. {
        let speed = share(running.len());
        let first_end = running.first_key_value().map(|((end, _), _)| *end - progress);
        let wait = first_end.map_or(Duration::MAX, |left| left.div_f64(speed));
        let event = timeout(wait, arriving.recv()).await;
        let now = Instant::now();
        progress += (now - std::mem::replace(&mut updated, now)).mul_f64(speed);
        match event {
            Ok(Some((mean, done))) => {
                let work = mean * (SPREAD * dice.normal() - SPREAD * SPREAD / 2.0).exp();
                running.insert((progress + Duration::from_secs_f64(work), serial), done);
            }
            Ok(None) => return,
            Err(_) => {}
        }
        while let Some(ended) = running.first_entry().filter(|first| first.key().0 <= progress) {
            ended.remove().send(()).ok();
        }
    }
}
