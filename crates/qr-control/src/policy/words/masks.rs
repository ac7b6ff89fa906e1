//! Masks in words.

use super::phrases::{SHOWN, admit_with, at_most, present};
use crate::policy::mask::{Mask, Points};

/// Puts a mask's limit on the level before its other rules.
pub(super) fn within_level(mask: &Mask, rules: Vec<String>) -> Vec<String> {
    let Some((_, max)) = mask.max_level else { return rules };
    let limit = format!("admit no one who would bring the units in use above {max}");
    let qualified = |rule: String| {
        if rule.starts_with("always") { format!("below that, {rule}") } else { rule }
    };
    [limit].into_iter().chain(rules.into_iter().map(qualified)).collect()
}

/// An arrival is refused when it would bring about an excluded state.
pub(super) fn rules(excluded: &Points, max_total: Option<u32>, names: &[&str]) -> Vec<String> {
    if max_total == Some(0) {
        return vec!["admit no one".into()];
    }
    let banned = |class: usize| {
        excluded.iter().any(|corner| corner[class] == 1 && qr_core::total(corner) == 1)
    };
    let mut lines = Vec::new();
    let mut left_out = 0;
    if let Some(max) = max_total {
        lines.push(format!("admit no one once {max} or more are present in all"));
    }
    for (class, name) in names.iter().enumerate() {
        if banned(class) {
            lines.push(admit_with(name, 0.0));
            continue;
        }
        let trigger = |corner: &Vec<u32>| -> Vec<(usize, u32)> {
            corner
                .iter()
                .enumerate()
                .map(|(k, &count)| (k, count - u32::from(k == class)))
                .filter(|&(_, count)| count > 0)
                .collect()
        };
        let (mut simple, joint): (Vec<_>, Vec<_>) = excluded
            .iter()
            .filter(|corner| corner[class] > 0)
            .map(trigger)
            .partition(|parts| parts.len() == 1);
        simple.sort_by_key(|parts| (parts[0].0 != class, parts[0]));
        simple.dedup_by_key(|parts| parts[0].0);
        if !simple.is_empty() {
            let limits: Vec<_> = simple
                .concat()
                .into_iter()
                .map(|(k, count)| (count - 1, at_most(count - 1, names[k])))
                .collect();
            lines.push(format!("admit {name} only while {}", present(&limits)));
        } else if joint.is_empty() {
            lines.push(if max_total.is_some() {
                format!("below that, always admit {name}")
            } else {
                admit_with(name, 1.0)
            });
        }
        for parts in joint.iter().take(SHOWN) {
            let floors: Vec<_> = parts
                .iter()
                .map(|&(k, count)| (count, format!("at least {count} {}", names[k])))
                .collect();
            lines.push(format!("reject {name} when {}", present(&floors)));
        }
        left_out += joint.len().saturating_sub(SHOWN);
    }
    if excluded.is_empty() && max_total.is_some() {
        lines.truncate(1);
    }
    if left_out > 0 {
        lines.push(format!("and {left_out} more such rules; the policy file has them all"));
    }
    lines
}
