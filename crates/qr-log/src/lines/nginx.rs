//! An nginx `log_format` as a pattern.

use qr_input::InputError;

use super::pattern::{MAX_PATTERN_BYTES, Patterns, too_large};

/// One value for each upstream server that was tried: commas part the servers of a group, and
/// colons the groups.
const LIST: &str = r"[^ ,]*(?:(?:,| :) [^ ,]+)*";

/// Patterns for the lines of these formats, with a group for each variable.
pub(super) fn patterns(formats: &[&str]) -> Result<Patterns, InputError> {
    if formats.iter().any(|format| format.len() > MAX_PATTERN_BYTES) {
        return Err(too_large());
    }
    let patterns: Vec<String> = formats.iter().map(|format| pattern(&unquoted(format))).collect();
    Patterns::of_program(&patterns)
}

/// The format itself, if `text` is the whole directive or its quoted strings.
fn unquoted(text: &str) -> String {
    let text = text.trim();
    if !text.starts_with("log_format ") && !text.starts_with('\'') {
        return text.into();
    }
    let (mut format, mut quote, mut chars) = (String::new(), None, text.chars().peekable());
    while let Some(c) = chars.next() {
        match (quote, c) {
            (None, '\'' | '"') => quote = Some(c),
            (None, _) => {}
            (Some(_), '\\') => {
                format.push(chars.next_if(|next| "'\"\\".contains(*next)).unwrap_or(c))
            }
            (Some(open), _) if c == open => quote = None,
            (Some(_), _) => format.push(c),
        }
    }
    format
}

fn pattern(format: &str) -> String {
    let literal = |text: &str| format!("(?u:{})", regex::escape(&text.replace("\\t", "\t")));
    let mut pieces = format.trim_end().split('$');
    let mut pattern = format!("^{}", literal(pieces.next().unwrap_or_default()));
    let mut names = Vec::new();
    for piece in pieces {
        let braced = piece.strip_prefix('{').and_then(|piece| piece.split_once('}'));
        let bare = || {
            let end = piece.find(|c: char| !c.is_ascii_alphanumeric() && c != '_');
            piece.split_at(end.unwrap_or(piece.len()))
        };
        let (name, after) = braced.unwrap_or_else(bare);
        let is_new = name.starts_with(|c: char| c.is_ascii_alphabetic()) && !names.contains(&name);
        let group = if is_new { format!("<{name}>") } else { ":".into() };
        pattern += &format!("(?{group}{}){}", value(name, after), literal(after));
        names.push(name);
    }
    pattern + "$"
}

/// What the variable `name` may hold, when this text comes `after` it.
fn value(name: &str, after: &str) -> &'static str {
    match name {
        "msec" => r"\d{10}\.\d{3}",
        "request_time" => r"\d+\.\d{3}",
        "status" => r"\d{3}",
        "time_local" => r"\d\d/\w{3}/[\d:]+ [-+]\d{4}",
        "time_iso8601" => r"\d{4}-[-+:\dT]+",
        "body_bytes_sent" | "bytes_sent" | "request_length" => r"\d+",
        "remote_addr" => r"[\w.:]+",
        // Quotes inside a value are escaped, as `\x22` or for JSON as `\"`.
        _ if after.starts_with('"') => r#"(?:[^"\\]|\\.)*"#,
        _ if name.starts_with("upstream_") => LIST,
        _ => ".*?",
    }
}
