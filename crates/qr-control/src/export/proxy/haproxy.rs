//! A rule as lines of HAProxy's `backend` section.
//!
//! A stick table counts the requests in flight of each class. The limits are checked twice. The
//! check before a request is counted keeps those that are refused from crowding out others. The
//! check after it keeps two threads from both taking the last place: whichever counts its request
//! last sees the other's.

use qr_gate::internal::Levels;

use super::limits::Limit;
use super::{Export, comment, literal};

/// The faces of the coin.
const FACES: f64 = 1e9;
const MAX_LABEL_BYTES: usize = 30;

const HEAD: &str = r#"# Paste these lines into the backend section, above its own http-request rules. They need the
# section's one stick-table, and the counter sc2, which nothing else may track.
# This process counts a request until its response ends. It forgets one that times out or whose
# client has left, although the server may still be working on it.
stick-table type string len 32 size 1k store conn_cur

# The class of the request. One of no class passes, and is not counted.
http-request set-var(txn.qrq_path) 'path,regsub("%(?![0-9A-Fa-f]{2})",%25,g),url_dec,concat(/),regsub(/+,/,g)'
"#;

/// Levels at which a class is not always admitted.
struct Run {
    first: u64,
    /// `None` if the run has no end.
    last: Option<u64>,
    probability: f64,
}

pub(super) fn configuration(export: &Export<'_>) -> String {
    let labels = labels(export.names);
    let mut text = HEAD.to_owned() + &classes(export, &labels);
    let all_levels = export.limits.iter().flat_map(|limit| &limit.admit);
    if all_levels.flat_map(runs).any(|run| run.probability > 0.0) {
        text += &format!("http-request set-var(txn.qrq_coin) rand({FACES})\n");
    }
    let checks = |is_counted| -> String {
        export.limits.iter().map(|limit| check(limit, &labels, is_counted)).collect()
    };
    text += "\n# Refuse it if there is no room.\n";
    text += &checks(false);
    text += "\n# Count it, and check again, since another thread may have taken the room.\n";
    text += "http-request track-sc2 var(txn.qrq_class) if { var(txn.qrq_class) -m found }\n";
    text + &checks(true)
}

/// The names of the classes if all are plain words, and else numbers.
fn labels(names: &[String]) -> Vec<String> {
    let is_plain = |name: &String| {
        name.len() <= MAX_LABEL_BYTES
            && name.starts_with(|c: char| c.is_ascii_alphanumeric())
            && name.chars().all(|c| c.is_ascii_alphanumeric() || "-_".contains(c))
    };
    if names.iter().all(is_plain) {
        return names.into();
    }
    (1..=names.len()).map(|number| format!("class{number}")).collect()
}

/// Sets `txn.qrq_class`, and names a condition for each class. A slash ends every path here, so
/// that a prefix matches whole segments.
fn classes(export: &Export<'_>, labels: &[String]) -> String {
    let mut text = String::new();
    for routes in export.routes.chunk_by(|a, b| a.class.is_none() && b.class.is_none()) {
        let action = routes[0].class.map_or("unset-var(txn.qrq_class)".into(), |class| {
            format!("set-var(txn.qrq_class) str({})", labels[class])
        });
        let method = if routes[0].is_prefix { "beg" } else { "str" };
        let paths: String = routes.iter().map(|route| literal(&route.path) + "/ ").collect();
        text += &format!("http-request {action} if {{ var(txn.qrq_path) -m {method} {paths}}}\n");
    }
    for (label, name) in labels.iter().zip(export.names) {
        if label != name {
            text += &comment(&format!("{label} is {name}"));
        }
        text += &format!("acl qrq_{label} var(txn.qrq_class) -m str {label}\n");
    }
    text
}

/// Reads the level, and refuses by it. Once a request `is_counted`, its own width is in the level.
fn check(limit: &Limit, labels: &[String], is_counted: bool) -> String {
    let mut terms = Vec::new();
    for (label, &width) in labels.iter().zip(&limit.widths).filter(|&(_, &width)| width > 0) {
        let times = if width == 1 { String::new() } else { format!(",mul({width})") };
        let plus = if terms.is_empty() { "" } else { ",add(txn.qrq_level)" };
        terms.push(format!("str({label}),table_conn_cur(){times}{plus}"));
    }
    if terms.is_empty() {
        terms.push("int(0)".into());
    }
    let mut text: String =
        terms.iter().map(|term| format!("http-request set-var(txn.qrq_level) {term}\n")).collect();
    for ((label, levels), &width) in labels.iter().zip(&limit.admit).zip(&limit.widths) {
        let own = if is_counted { width.into() } else { 0 };
        for Run { first, last, probability } in runs(levels) {
            let range = match last {
                None => format!("ge {}", first + own),
                Some(last) if last == first => format!("eq {}", first + own),
                Some(last) => format!("{}:{}", first + own, last + own),
            };
            text += &format!(
                "http-request deny status 503 hdr Retry-After 1 if qrq_{label} {{ var(txn.qrq_level) -m int {range} }}"
            );
            if probability > 0.0 {
                let admitting = (probability * FACES).round();
                text += &format!(" {{ var(txn.qrq_coin) -m int ge {admitting} }}");
            }
            text.push('\n');
        }
    }
    text
}

fn runs(levels: &Levels) -> Vec<Run> {
    let mut runs = Vec::new();
    match levels {
        Levels::Below(threshold) if threshold.fract() > 0.0 => {
            let first = *threshold as u64;
            runs.push(Run { first, last: Some(first), probability: threshold.fract() });
        }
        Levels::Below(_) => {}
        Levels::Listed(admit) => {
            let mut first = 0;
            for same in admit.chunk_by(|a, b| a == b) {
                let next = first + same.len() as u64;
                runs.push(Run { first, last: Some(next - 1), probability: same[0] });
                first = next;
            }
        }
    }
    runs.extend(levels.end().map(|first| Run { first, last: None, probability: 0.0 }));
    runs.retain(|run| run.probability < 1.0);
    runs
}
