//! Policies in words that an operator can act on.

mod levels;
mod masks;
mod phrases;

use qr_core::internal::alone;

use super::mask::{Mask, Points};
use super::{Kind, Policy, Steps};
use levels::by_level;
use masks::{rules, within_level};
use phrases::{SHOWN, admit_with, at_most, list, present, round};

impl Policy {
    /// The policy in words, a rule a line, with the classes called by `names`. Capacities are not
    /// mentioned. Where the rules are too many to read, the last line says how many are left out.
    ///
    /// # Panics
    /// If `names` has fewer entries than the policy has classes.
    pub fn describe(&self, names: &[impl AsRef<str>]) -> Vec<String> {
        let names: Vec<&str> = names.iter().map(AsRef::as_ref).collect();
        let summary = |what: String| vec![format!("{what}; the policy file lists them")];
        match &*self.kind {
            _ if self.admits_everyone() => vec!["admit everyone".into()],
            Kind::Static(admit) => names
                .iter()
                .zip(admit)
                .map(|(name, &probability)| admit_with(name, probability))
                .collect(),
            Kind::SemiStatic { admit, pairs } => {
                (0..admit.len()).map(|class| semi_static(admit, pairs, class, &names)).collect()
            }
            Kind::SizeBased(steps) => vec![stepwise("anyone", ["customer", "customers"], steps)],
            Kind::Pairwise { own, pairs } => {
                let own = names.iter().zip(own).map(|(name, steps)| {
                    steps.as_ref().map_or_else(
                        || admit_with(name, 1.0),
                        |steps| stepwise(name, [name; 2], steps),
                    )
                });
                let pair = |&([i, j], ref steps): &([usize; 2], Steps)| {
                    format!(
                        "of those, {}",
                        stepwise(
                            &format!("{} and {}", names[i], names[j]),
                            ["of the two"; 2],
                            steps
                        )
                    )
                };
                own.chain(pairs.iter().map(pair)).collect()
            }
            Kind::Mask(mask) => match mask.excluded() {
                Some(excluded) => within_level(mask, rules(&excluded, mask.max_total, &names)),
                None => summary("admit only up to certain states, too many to spell out".into()),
            },
            Kind::Reservation(reservation) => by_level(reservation, &names),
            Kind::Mixture(mixture) => self.randomised(mixture.parts(), &names),
            Kind::CumProd(_) | Kind::Table { .. } | Kind::Function { .. } | Kind::Rule(_) => {
                self.by_example(&names)
            }
            Kind::ByMacrostate(rows) => {
                summary(format!("admit by a table of {} macrostates", rows.states.len()))
            }
            Kind::ByMicrostate(rows) => {
                summary(format!("admit by a table of {} microstates", rows.states.len()))
            }
        }
    }

    /// The states that no mask allows make firm rules; at the other corners a coin is tossed.
    fn randomised(&self, masks: &[(Mask, f64)], names: &[&str]) -> Vec<String> {
        let mut corners: Points = Vec::new();
        for corner in masks.iter().filter_map(|(mask, _)| mask.excluded()).flatten() {
            if !corners.contains(&corner) {
                corners.push(corner);
            }
        }
        let (soft, mut firm): (Points, Points) =
            corners.into_iter().partition(|corner| self.supports(corner));
        let all = firm.clone();
        firm.retain(|corner| {
            !all.iter().any(|other| other != corner && super::mask::is_below(other, corner))
        });
        let max_total = masks
            .iter()
            .map(|(mask, _)| mask.max_total)
            .try_fold(0, |most, max| Some(most.max(max?)));
        let mut lines = rules(&firm, max_total, names);
        // A mask that only limits the total has no corner; the first class stands for all.
        let totals = masks
            .iter()
            .filter_map(|(mask, _)| mask.max_total)
            .filter(|&max| Some(max) != max_total);
        let crowded = totals.map(|max| alone(names.len(), 0, max + 1));
        let steps = soft.into_iter().chain(crowded).flat_map(|corner: Vec<u32>| {
            (0..corner.len()).filter_map(move |class| {
                let mut from = corner.clone();
                from[class] = from[class].checked_sub(1)?;
                Some((from, class))
            })
        });
        let tosses = steps
            .map(|(from, class)| (self.admission_probability(&from, class), from, class))
            .filter(|&(p, ..)| p > 0.0 && p < 1.0);
        lines.extend(tosses.take(SHOWN).map(|(probability, from, class)| {
            format!(
                "but for example, {} {}",
                admit_with(names[class], probability),
                exactly(&from, names)
            )
        }));
        lines.push(
            "the policy is randomised: follow its file, as these examples may not be all".into(),
        );
        lines
    }

    fn by_example(&self, names: &[&str]) -> Vec<String> {
        let line = |(class, name): (usize, &&str)| {
            let at =
                |count| round(self.admission_probability(&alone(names.len(), class, count), class));
            format!(
                "admit {name} with probability {}, {}, {}, … when 0, 1, 2, … of them and no others are present",
                at(0),
                at(1),
                at(2)
            )
        };
        names
            .iter()
            .enumerate()
            .map(line)
            .chain([
                "the probabilities depend on every count; the policy file gives them all".into()
            ])
            .collect()
    }
}

fn exactly(counts: &[u32], names: &[&str]) -> String {
    let parts: Vec<_> = counts
        .iter()
        .zip(names)
        .filter(|&(&count, _)| count > 0)
        .map(|(&count, name)| (count, format!("{count} {name}")))
        .collect();
    if parts.is_empty() {
        "when the system is empty".into()
    } else {
        format!("when exactly {}", present(&parts))
    }
}

fn semi_static(admit: &[f64], pairs: &[f64], class: usize, names: &[&str]) -> String {
    let n = admit.len();
    let factors = (0..n)
        .map(|other| (pairs[class * n + other] * pairs[other * n + class], names[other]))
        .filter(|&(factor, _)| factor < 1.0);
    let mut factors: Vec<_> = factors.collect();
    factors.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut parts: Vec<String> = factors
        .iter()
        .take(SHOWN)
        .map(|&(factor, name)| format!("{} for each {name} present", round(factor)))
        .collect();
    if factors.len() > SHOWN {
        parts.push(format!("{} factors nearer 1", factors.len() - SHOWN));
    }
    let (name, start) = (names[class], admit[class] * pairs[class * n + class]);
    if parts.is_empty() || start == 0.0 {
        return admit_with(name, start);
    }
    format!("admit {name} with probability {}, times {}", round(start), list(&parts))
}

/// `counted` names those present, as one and as several.
fn stepwise(who: &str, counted: [&str; 2], steps: &Steps) -> String {
    let open = steps.probabilities.iter().take_while(|&&probability| probability > 0.0).count();
    let Some(last) = (open as u32).checked_sub(1) else { return admit_with(who, 0.0) };
    let rule = format!(
        "admit {who} only while {}",
        present(&[(last, at_most(last, counted[usize::from(last > 1)]))])
    );
    let tosses = steps.probabilities[..open]
        .iter()
        .enumerate()
        .filter(|&(_, &probability)| probability < 1.0);
    let mut tosses: Vec<String> =
        tosses.map(|(count, &probability)| format!("{} at {count}", round(probability))).collect();
    if tosses.len() > SHOWN {
        let more = format!("{} more", tosses.len() - SHOWN);
        tosses.splice(SHOWN.., [more]);
    }
    if tosses.is_empty() { rule } else { format!("{rule}, with probability {}", list(&tosses)) }
}
