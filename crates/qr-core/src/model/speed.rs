//! How fast servers work when all who are in service share them.

use std::sync::Arc;

use crate::Error;
use crate::validate::{require, require_positive};

/// The highest number in service at which a curve may have a point.
pub const MAX_SPEED_LEVEL: u32 = 1_000_000;

/// The total speed of those in service, by their number. They share it equally, and work of size 1
/// takes one unit of time at speed 1. The models, the solvers and the simulator all take it from here.
///
/// ```
/// // Four cores, which lose speed once more than eight requests run on them.
/// let speed = qr_core::Speed::new(&[(4, 4.0), (8, 4.0), (40, 2.0)])?;
/// assert_eq!([2.0, 24.0, 99.0].map(|present| speed.total(present)), [2.0, 3.0, 2.0]);
/// # Ok::<(), qr_core::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Speed(Shape);

#[derive(Clone, Debug, PartialEq)]
enum Shape {
    Servers(f64),
    Curve(Arc<[(u32, f64)]>),
}

impl Speed {
    /// The curve through 0 and these `points`, each a number in service and their total speed. It
    /// is linear between them, and flat after the last. The numbers must rise, up to a million.
    pub fn new(points: &[(u32, f64)]) -> Result<Self, Error> {
        require(!points.is_empty(), "the number of points of a speed", 0.0, "at least 1")?;
        let mut before = 0;
        for &(level, speed) in points {
            let expected = "above that of the point before, and from 1 to a million";
            let is_next = before < level && level <= MAX_SPEED_LEVEL;
            require(is_next, "the number in service at a point", level.into(), expected)?;
            require_positive("a speed", &[speed])?;
            before = level;
        }
        Ok(Self(Shape::Curve(points.into())))
    }

    /// Servers of speed 1, of which no customer gets more than one. They may be infinitely many.
    #[doc(hidden)]
    pub const fn of_servers(servers: f64) -> Self {
        Self(Shape::Servers(servers))
    }

    /// The points of the curve.
    pub fn points(&self) -> &[(u32, f64)] {
        if let Shape::Curve(points) = &self.0 { points } else { &[] }
    }

    /// The speed of all those `present` together.
    #[inline]
    pub fn total(&self, present: f64) -> f64 {
        let points = match &self.0 {
            Shape::Servers(servers) => return present.min(*servers),
            Shape::Curve(points) => points,
        };
        let next = points.partition_point(|point| f64::from(point.0) <= present);
        let (from, speed) = next.checked_sub(1).map_or((0, 0.0), |last| points[last]);
        let Some(&(to, next_speed)) = points.get(next) else { return speed };
        speed + (next_speed - speed) * (present - f64::from(from)) / f64::from(to - from)
    }

    /// The speed of each of them.
    #[inline]
    pub fn each(&self, present: f64) -> f64 {
        let total = self.total(present);
        if total == present { 1.0 } else { total / present }
    }

    /// The highest total speed.
    #[inline]
    pub fn peak(&self) -> f64 {
        match &self.0 {
            Shape::Servers(servers) => *servers,
            Shape::Curve(points) => points.iter().map(|point| point.1).fold(0.0, f64::max),
        }
    }

    /// Whether the total speed is ever less with more in service.
    pub fn falls(&self) -> bool {
        self.points().windows(2).any(|pair| pair[1].1 < pair[0].1)
    }

    /// The least and the greatest total speed with `from` to `to` in service.
    #[doc(hidden)]
    pub fn range(&self, from: u32, to: u32) -> [f64; 2] {
        let inner = self.points().iter().filter(|point| (from..=to).contains(&point.0));
        let speeds = inner.map(|point| point.1).chain([from, to].map(|n| self.total(n.into())));
        speeds.fold([f64::INFINITY, 0.0], |[least, most], own| [least.min(own), most.max(own)])
    }

    /// The highest speed of one customer. Between two points it is monotone, so it peaks at one.
    #[doc(hidden)]
    pub fn fastest_each(&self) -> f64 {
        let each = self.points().iter().map(|&(level, speed)| speed / f64::from(level));
        each.reduce(f64::max).unwrap_or(1.0)
    }

    /// The least number in service at which the speed peaks.
    #[doc(hidden)]
    pub fn knee(&self) -> u32 {
        let peak = self.peak();
        let first = self.points().iter().find(|point| point.1 == peak);
        first.map_or(peak.ceil() as u32, |point| point.0)
    }

    /// The number in service from which the speed stays the same.
    #[doc(hidden)]
    pub fn flat_from(&self) -> u32 {
        let Some(last) = self.points().last() else { return self.knee() };
        let flat = self.points().iter().rev().take_while(|point| point.1 == last.1);
        flat.last().unwrap_or(last).0
    }

    /// The same speed, behind a pool that lets no more than `most` into service.
    #[doc(hidden)]
    #[must_use]
    pub fn up_to(&self, most: u32) -> Self {
        if most >= self.flat_from() {
            return self.clone();
        }
        let below = self.points().iter().copied().filter(|point| point.0 < most);
        Self(Shape::Curve(below.chain([(most, self.total(most.into()))]).collect()))
    }
}
