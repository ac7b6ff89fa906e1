//! The tuning gate beside the best fixed reservation and the adaptive limiters, on a suite of
//! random services. Each limiter starts cold, and meets the same customers.
//!
//! | file | holds |
//! |---|---|
//! | `services.rs`, `run.rs` | the suite, and its simulator |
//! | `tuned.rs`, `hindsight.rs`, `peers.rs`, `paced.rs` | the contestants |
//! | `summary.rs` | the tables and the figure |

mod hindsight;
mod paced;
pub(crate) mod peers;
mod run;
mod services;
mod summary;
mod tuned;

use std::path::PathBuf;

use rayon::prelude::*;

use crate::{Outcome, make_folder, save, say};
use hindsight::{Fixed, best_reservation};
use paced::{Shedder, keep_pace};
use peers::{Limited, Limiter, Peer};
use run::{Run, Score};
use services::{Customer, HELD_OUT_SEED, SECONDS, SERVICES, Service, Shape};
use tuned::Tuned;

const CALM_LOAD: f64 = 0.6;
/// Under that load, at most this part of the tries should be refused.
const CALM_REFUSALS: f64 = 0.001;
/// A service that keeps this part of its best gain has not collapsed.
const STANDING: f64 = 0.9;
/// The gain is back once it reaches this part over so many seconds.
const RECOVERED: f64 = 0.95;
const STRETCH: usize = 10;

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// The seed of the services [default: that of the manual's figures]
    #[arg(long)]
    seed: Option<u64>,
    /// Leave out little-loadshedder, whose runs take five minutes of real time
    #[arg(long)]
    quick: bool,
    /// The folder for limiters.csv and limiters.svg
    #[arg(long, value_name = "DIR", default_value = "target/limiters")]
    out: PathBuf,
}

/// What was measured on one service. Gains are parts of that of the best fixed reservation.
struct Measured {
    service: Service,
    best_fixed: f64,
    gain: f64,
    peers: Vec<(Peer, f64)>,
    calm: Score,
    /// If the gate refuses too many under the calm load, the least part that any one limit does,
    /// among those that keep nearly all of the best limit's gain.
    least_refused: Option<f64>,
    /// The seconds from the return of the capacity to the end of the first stretch in which the
    /// gate gains nearly what it does on a service that never lost any.
    recovery: Option<usize>,
}

fn refused(score: &Score) -> f64 {
    score.refused as f64 / score.tries as f64
}

fn tuned(service: &Service, customers: &[Customer]) -> Outcome<Score> {
    Ok(Run::new(service, customers, Tuned::new(service)?).finish())
}

fn recovery(service: &Service, customers: &[Customer], score: &Score) -> Outcome<Option<usize>> {
    let Shape::Halving { to, .. } = service.shape else { return Ok(None) };
    let whole = tuned(&service.steady(service.load), customers)?;
    let stretches = |score: &Score| -> Vec<f64> {
        score.by_second[to as usize..].windows(STRETCH).map(|own| own.iter().sum()).collect()
    };
    let mut pairs = stretches(score).into_iter().zip(stretches(&whole));
    let first = pairs.position(|(own, whole)| own >= RECOVERED * whole);
    Ok(Some(first.map_or(SECONDS, |start| start + STRETCH)))
}

/// A limit so high that the service collapses refuses no one, and does not count.
fn least_refused(service: &Service, customers: &[Customer]) -> f64 {
    let under_limit = |step: i32| {
        let below = vec![(service.cores * 1.2f64.powi(step)) as u32; service.classes.len()];
        Run::new(service, customers, Fixed::new(&below)).finish()
    };
    let scores: Vec<Score> = (0..30).map(under_limit).collect();
    let best = scores.iter().map(Score::gain).fold(0.0, f64::max);
    scores.iter().filter(|own| own.gain() >= STANDING * best).map(refused).fold(1.0, f64::min)
}

fn measure(service: &Service, customers: &[Customer]) -> Outcome<Measured> {
    let (best_fixed, score) = (best_reservation(service, customers).0, tuned(service, customers)?);
    let adaptive = |peer: Peer| {
        let Limiter::Adaptive(algorithm) = peer.build(service.usual_deadline()) else {
            return None;
        };
        let run = Run::new(service, customers, Limited { algorithm, in_flight: 0 });
        Some((peer, run.finish().gain() / best_fixed))
    };
    let quiet = service.steady(CALM_LOAD);
    let few = quiet.customers();
    let calm = tuned(&quiet, &few)?;
    Ok(Measured {
        service: service.clone(),
        best_fixed,
        gain: score.gain() / best_fixed,
        peers: Peer::all().into_iter().filter_map(adaptive).collect(),
        least_refused: (refused(&calm) >= CALM_REFUSALS).then(|| least_refused(&quiet, &few)),
        calm,
        recovery: recovery(service, customers, &score)?,
    })
}

/// For each service, the gain of each setting of `little-loadshedder`. Nothing else runs meanwhile,
/// and the services are dealt out to the threads, so that each can keep up with the clock.
fn measure_paced(suite: &[(Service, Vec<Customer>)]) -> Vec<(usize, Peer, f64)> {
    let run_share = |thread: rayon::BroadcastContext<'_>| {
        let (mut labels, mut runs) = (Vec::new(), Vec::new());
        let share = suite.iter().enumerate().skip(thread.index()).step_by(thread.num_threads());
        for (number, (service, customers)) in share {
            for peer in Peer::all() {
                if let Limiter::Little(layer) = peer.build(service.usual_deadline()) {
                    labels.push((number, peer));
                    runs.push(Run::new(service, customers, Shedder::new(&layer)));
                }
            }
        }
        let behind = 100.0 * keep_pace(&mut runs);
        say(&format!("A thread was over 10 ms behind the clock for {behind:.1}% of the time."));
        let pairs = labels.into_iter().zip(runs);
        pairs.map(|((at, peer), run)| (at, peer, run.score.gain())).collect::<Vec<_>>()
    };
    rayon::broadcast(run_share).concat()
}

pub(crate) fn run(args: &Args) -> Outcome {
    make_folder(&args.out)?;
    let draw = |number| {
        let service = Service::draw(args.seed.unwrap_or(HELD_OUT_SEED), number);
        let customers = service.customers();
        (service, customers)
    };
    let suite: Vec<_> = (0..SERVICES).map(draw).collect();
    let each = suite.par_iter().map(|(service, customers)| measure(service, customers));
    let mut measured = each.collect::<Outcome<Vec<_>>>()?;
    let paced = if args.quick { Vec::new() } else { measure_paced(&suite) };
    for (number, peer, gain) in paced {
        let own = &mut measured[number];
        own.peers.push((peer, gain / own.best_fixed));
    }
    say(&summary::text(&measured));
    save(&args.out, "limiters.csv", &summary::every_gain(&measured).to_csv())?;
    save(&args.out, "limiters.svg", &summary::figure(&measured).to_svg())
}

#[cfg(test)]
mod tests {
    use qr_control::Policy;
    use qr_sim::{Simulation, Study};

    use super::services::{Class, Clients, Orphan, Tail};
    use super::{Fixed, Run, Service, tuned};

    /// 179 cores and a very heavy tail, where every request takes twice as long for a minute.
    #[test]
    fn a_slowdown_does_not_drive_the_gate_to_its_floor() {
        let service = Service::draw(7_340_219, 2);
        let customers = service.customers();
        let fixed = Run::new(&service, &customers, Fixed::new(&[500, 200])).finish().gain();
        let own = tuned(&service, &customers).unwrap().gain();
        assert!(own > 0.97 * fixed, "{own} and {fixed}");
    }

    /// The suite's simulator beside `qr-sim`, with slowdown, timeouts and retries.
    #[test]
    fn the_two_simulators_agree() {
        for (orphan, on_timeout) in [(Orphan::Cancelled, "cancel"), (Orphan::Seen, "continue")] {
            let mut service = Service::draw(1, 0).steady(1.3);
            (service.cores, service.crowd, service.friction, service.pool) = (4.0, 4.0, 0.2, None);
            service.classes =
                vec![Class { worth: 1.0, deadline: 0.04, mean_work: 0.01, share: 1.0 }];
            service.tail = Tail::Lognormal(1.0);
            service.clients = Some(Clients { timeout: 1.5, orphan, tries: 3, pause: 0.2 });
            let own = Run::new(&service, &service.customers(), Fixed::new(&[8])).finish().gain();

            let speed = |m: u32| format!("[{m}, {}]", 4.0 / (1.0 + 0.05 * f64::from(m - 4)));
            let text = format!(
                "model = {{ kind = 'processor-sharing', speed = [{}] }}
                [[class]]
                name = 'a'
                arrival_rate = 520
                service = {{ law = 'lognormal', mean = 0.01, cv = 1 }}
                deadline = 0.04
                timeout = 0.06
                on_timeout = '{on_timeout}'
                retry = {{ tries = 3, delay = 0.008, backoff = 2 }}
                completion_reward = 1
                late_cost = 1",
                (4..=8).map(speed).collect::<Vec<_>>().join(", ")
            );
            let parsed = qr_models::Scenario::parse_general(&text, &[] as &[(&str, &str)]).unwrap();
            let study = Study::of_facility(parsed.facility().unwrap(), parsed.rewards())
                .with_promises(parsed.promises());
            let policy = Policy::reservation(&[8.0]).unwrap();
            let theirs = Simulation::new(30_000).estimate(&study, &policy).unwrap().metrics.gain;
            assert!((own / theirs - 1.0).abs() < 0.02, "{on_timeout}: {own} and {theirs}");
        }
    }
}
