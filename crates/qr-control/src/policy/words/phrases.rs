//! The phrases that rules are made of.

/// The most conditions spelled out for one class.
pub(super) const SHOWN: usize = 6;

/// Four significant digits, without passing off a toss as a certainty.
pub(super) fn round(probability: f64) -> String {
    match probability {
        p if p > 0.99995 && p < 1.0 => "above 0.9999".into(),
        p if p > 0.0 && p < 1e-4 => format!("{p:.1e}"),
        p => format!("{p:.3e}").parse::<f64>().unwrap_or(p).to_string(),
    }
}

pub(super) fn admit_with(name: &str, probability: f64) -> String {
    match probability {
        1.0 => format!("always admit {name}"),
        0.0 => format!("never admit {name}"),
        _ => format!("admit {name} with probability {}", round(probability)),
    }
}

pub(super) fn list(items: &[String]) -> String {
    match items {
        [rest @ .., last] if !rest.is_empty() => format!("{} and {last}", rest.join(", ")),
        _ => items.concat(),
    }
}

pub(super) fn at_most(count: u32, name: &str) -> String {
    if count == 0 { format!("no {name}") } else { format!("at most {count} {name}") }
}

/// "… is present" after a lone 0 or 1, and else "… are present".
pub(super) fn present(conditions: &[(u32, String)]) -> String {
    let verb = if matches!(conditions, [(0 | 1, _)]) { "is" } else { "are" };
    format!(
        "{} {verb} present",
        list(&conditions.iter().map(|(_, words)| words.clone()).collect::<Vec<_>>())
    )
}
