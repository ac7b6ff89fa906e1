//! Masks that are a most for each class, and in all.

use qr_core::validate::{require, require_length};

use super::mask::Mask;
use super::reservation::Gate;
use super::{Kind, Policy};
use crate::Error;

/// The limits that make up a policy of [caps](Policy::caps).
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Caps {
    /// The most customers of each class.
    pub max: Vec<Option<u32>>,
    /// The most customers in all.
    pub max_total: Option<u32>,
    /// The width of each class, and the most that the widths of those present may add up to.
    pub max_level: Option<(Vec<u32>, u32)>,
}

impl Caps {
    /// The caps that a mask amounts to, if it is a box.
    pub(crate) fn of(mask: &Mask) -> Option<Self> {
        let max_level = mask.max_level.clone();
        Some(Self { max: mask.sides()?, max_total: mask.max_total, max_level })
    }
}

impl Policy {
    /// The [mask](Self::mask) that keeps class `i` at or under `max[i]`, and the number present at
    /// or under `max_total`.
    pub fn caps(max: &[Option<u32>], max_total: Option<u32>) -> Result<Self, Error> {
        let classes = max.len();
        require(classes > 0, "the number of classes", 0.0, "at least 1")?;
        let corner: Vec<u32> = max.iter().map(|max| max.unwrap_or(Self::UNLIMITED)).collect();
        Ok(if corner.iter().all(|&max| max == Self::UNLIMITED) {
            Mask::excluding(classes, Vec::new(), max_total).into()
        } else {
            Mask::under(classes, vec![corner], max_total).into()
        })
    }

    /// The same mask, which also keeps `Σ width × count` at or under `max_level`.
    ///
    /// # Errors
    /// [`Error::Unsupported`] unless the policy is a mask with no such limit yet, or admits everyone.
    pub fn with_max_level(&self, widths: &[u32], max_level: u32) -> Result<Self, Error> {
        let classes = widths.len();
        require(classes > 0, "the number of classes", 0.0, "at least 1")?;
        require_length("the list of widths", classes, self.classes.unwrap_or(classes))?;
        let mask = match &*self.kind {
            Kind::Mask(mask) if mask.max_level.is_none() => mask.clone(),
            _ if self.is_admit_all() => Mask::excluding(classes, Vec::new(), None),
            _ => return Err(Error::Unsupported { needs: "a mask with no limit on the level" }),
        };
        Ok(if widths.iter().all(|&width| width == 1) {
            mask.capped(max_level).into()
        } else {
            mask.with_max_level(Some((widths.to_vec(), max_level))).into()
        })
    }

    /// The caps that the policy amounts to on this many classes, if it is a mask of that shape or
    /// admits everyone.
    pub fn as_caps(&self, classes: usize) -> Option<Caps> {
        self.validate(classes).ok()?;
        match &*self.kind {
            Kind::Mask(mask) => Caps::of(mask),
            _ => self.is_admit_all().then(|| Caps {
                max: vec![None; classes],
                max_total: None,
                max_level: None,
            }),
        }
    }

    pub(super) fn is_admit_all(&self) -> bool {
        matches!(&*self.kind, Kind::Static(admit) if admit.iter().all(|&p| p == 1.0))
    }

    /// Whether it is plain from its form that the policy turns nobody away.
    pub fn admits_everyone(&self) -> bool {
        match &*self.kind {
            Kind::Reservation(rule) => rule.gates.iter().all(|gate| *gate == Gate::OPEN),
            _ => self.is_admit_all(),
        }
    }
}
