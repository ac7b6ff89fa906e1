//! The adaptive limiters that the gate is compared with, and the settings that are tried.

use std::time::Duration;

use little_loadshedder::LoadShedLayer;
use tower_acc::{Aimd, Algorithm, Gradient2, Vegas};

use super::run::{Answer, Door};

/// No limit of the suite comes near this.
const MOST: usize = 2_000;

/// A limiter with its settings. Times are parts of the service's own deadline, so that a peer at
/// its best setting knows the deadline too.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Peer {
    Aimd(Option<AimdSetting>),
    Vegas(Option<VegasSetting>),
    Gradient2(Option<GradientSetting>),
    /// It has no defaults, so those of its example stand in.
    Little(Option<LittleSetting>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct AimdSetting {
    timeout: f64,
    backoff: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct VegasSetting {
    /// Multiplies the lengths of queue at which the limit moves.
    queue: usize,
    smoothing: f64,
    probe: usize,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct GradientSetting {
    tolerance: f64,
    smoothing: f64,
    window: usize,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct LittleSetting {
    target: f64,
    ewma: f64,
}

/// Each pair of one of these and one of those.
fn pairs<A: Copy, B: Copy>(these: &[A], those: &[B]) -> Vec<(A, B)> {
    these.iter().flat_map(|&this| those.iter().map(move |&that| (this, that))).collect()
}

impl Peer {
    pub(crate) const DEFAULTS: [Self; 4] =
        [Self::Aimd(None), Self::Vegas(None), Self::Gradient2(None), Self::Little(None)];

    pub(crate) fn all() -> Vec<Self> {
        let aimd = pairs(&[0.0625, 0.125, 0.25, 0.5, 1.0], &[0.6, 0.9, 0.98, 0.995, 0.999])
            .into_iter()
            .map(|(timeout, backoff)| Self::Aimd(Some(AimdSetting { timeout, backoff })));
        let vegas = pairs(&pairs(&[1, 4, 16], &[1.0, 0.1]), &[1, 30]).into_iter().map(
            |((queue, smoothing), probe)| {
                Self::Vegas(Some(VegasSetting { queue, smoothing, probe }))
            },
        );
        let gradient = pairs(&pairs(&[1.0, 1.5, 2.5], &[0.2, 0.02]), &[600, 60_000])
            .into_iter()
            .map(|((tolerance, smoothing), window)| {
                Self::Gradient2(Some(GradientSetting { tolerance, smoothing, window }))
            });
        let little = pairs(&[0.125, 0.25, 0.5, 1.0], &[0.01, 0.1, 0.4])
            .into_iter()
            .map(|(target, ewma)| Self::Little(Some(LittleSetting { target, ewma })));
        Self::DEFAULTS.into_iter().chain(aimd).chain(vegas).chain(gradient).chain(little).collect()
    }

    pub(crate) fn family(self) -> &'static str {
        match self {
            Self::Aimd(_) => "AIMD",
            Self::Vegas(_) => "Vegas",
            Self::Gradient2(_) => "Gradient2",
            Self::Little(_) => "little-loadshedder",
        }
    }

    pub(crate) fn name(self) -> String {
        let setting = match self {
            Self::Aimd(Some(own)) => format!("timeout {} backoff {}", own.timeout, own.backoff),
            Self::Vegas(Some(VegasSetting { queue, smoothing, probe })) => {
                format!("queue {queue} smoothing {smoothing} probe {probe}")
            }
            Self::Gradient2(Some(GradientSetting { tolerance, smoothing, window })) => {
                format!("tolerance {tolerance} smoothing {smoothing} window {window}")
            }
            Self::Little(Some(own)) => format!("target {} ewma {}", own.target, own.ewma),
            _ => "default".into(),
        };
        format!("{} {setting}", self.family())
    }

    /// The limiter, for a service with this deadline.
    pub(crate) fn build(self, deadline: f64) -> Limiter {
        let part = |part: f64| Duration::from_secs_f64(part * deadline);
        let inner: Box<dyn Algorithm + Send> = match self {
            Self::Little(None) => {
                return Limiter::Little(LoadShedLayer::new(0.01, Duration::from_secs(2)));
            }
            Self::Little(Some(own)) => {
                return Limiter::Little(LoadShedLayer::new(own.ewma, part(own.target)));
            }
            Self::Aimd(None) => Box::new(Aimd::default()),
            Self::Vegas(None) => Box::new(Vegas::default()),
            Self::Gradient2(None) => Box::new(Gradient2::default()),
            Self::Aimd(Some(own)) => {
                let builder = Aimd::builder().min_limit(2).max_limit(MOST);
                Box::new(builder.timeout(part(own.timeout)).backoff_ratio(own.backoff).build())
            }
            Self::Vegas(Some(own)) => {
                let builder = Vegas::builder().max_limit(MOST).smoothing(own.smoothing);
                let builder = match own.queue {
                    4 => builder.alpha(digits::<12>).beta(digits::<24>),
                    16 => builder.alpha(digits::<48>).beta(digits::<96>),
                    _ => builder,
                };
                Box::new(builder.probe_multiplier(own.probe).build())
            }
            Self::Gradient2(Some(own)) => {
                let builder = Gradient2::builder().min_limit(2).max_limit(MOST);
                let builder = builder.rtt_tolerance(own.tolerance).smoothing(own.smoothing);
                Box::new(builder.long_window(own.window).build())
            }
        };
        Limiter::Adaptive(Adaptive { inner, hears_timeouts: !Self::DEFAULTS.contains(&self) })
    }
}

fn digits<const TIMES: usize>(limit: usize) -> usize {
    TIMES * limit.max(10).ilog10() as usize
}

pub(crate) enum Limiter {
    Adaptive(Adaptive),
    Little(LoadShedLayer),
}

/// One of `tower-acc`'s algorithms. They ignore a request whose client has left, so all but the
/// defaults are told that it failed, as a timeout inside the limiter would tell them.
pub(crate) struct Adaptive {
    inner: Box<dyn Algorithm + Send>,
    hears_timeouts: bool,
}

impl Algorithm for Adaptive {
    fn max_concurrency(&self) -> usize {
        self.inner.max_concurrency()
    }

    fn update(&mut self, stay: Duration, in_flight: usize, is_error: bool, is_cancelled: bool) {
        let is_heard = is_cancelled && self.hears_timeouts;
        self.inner.update(stay, in_flight, is_error || is_heard, is_cancelled && !is_heard);
    }
}

/// An algorithm in virtual time, told what its service would tell it. It refuses at its limit.
pub(super) struct Limited {
    pub(super) algorithm: Adaptive,
    pub(super) in_flight: usize,
}

impl Door for Limited {
    fn arrive(&mut self, _now: f64, _slot: usize, _class: usize) -> Answer {
        let admits = self.in_flight < self.algorithm.max_concurrency();
        self.in_flight += usize::from(admits);
        if admits { Answer::Admit } else { Answer::Refuse }
    }

    fn leave(&mut self, _now: f64, _slot: usize, stay: f64, is_answered: bool) {
        self.in_flight -= 1;
        self.algorithm.update(Duration::from_secs_f64(stay), self.in_flight, false, !is_answered);
    }
}
