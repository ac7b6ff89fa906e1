//! Caps and reservations as the configuration of a proxy.
//!
//! | file | holds |
//! |---|---|
//! | `limits.rs` | a rule as limits on sums of the counts, which is all that a proxy can count |
//! | `haproxy.rs`, `nginx.rs` | those limits in each proxy's language |
//! | `nearest.rs` | the rule to offer in place of one that a proxy cannot enforce |

mod haproxy;
mod limits;
mod nearest;
mod nginx;

use qr_input::{Route, Routes};

use crate::Policy;
use limits::Limit;

/// The longest path, in bytes. nginx matches longer locations wrongly.
const MAX_PATH_BYTES: usize = 250;
/// nginx refuses a comment of some thousands of bytes.
const MAX_COMMENT_CHARS: usize = 300;

/// A proxy that can enforce a rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Proxy {
    /// HAProxy 2.2 or later.
    Haproxy,
    /// nginx.
    Nginx,
}

/// What stands in the way of an export.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Obstacle {
    /// The proxy cannot do this, which the rule needs.
    Rule(&'static str),
    /// This path is too long for a configuration, or holds a control character.
    Path(String),
}

impl Proxy {
    /// Its own spelling of its name.
    pub fn name(self) -> &'static str {
        match self {
            Self::Haproxy => "HAProxy",
            Self::Nginx => "nginx",
        }
    }

    /// The configuration that enforces `policy` on the classes called `names`.
    pub fn configure(
        self,
        policy: &Policy,
        names: &[String],
        routes: &Routes,
    ) -> Result<String, Obstacle> {
        let limits = limits::of(policy, names.len())
            .ok_or(Obstacle::Rule("enforce a policy that is neither caps nor a reservation"))?;
        let mut routes: Vec<&Route> = routes.listed().iter().collect();
        let is_unfit = |path: &str| path.len() > MAX_PATH_BYTES || path.contains(char::is_control);
        if let Some(route) = routes.iter().find(|route| is_unfit(&route.path)) {
            return Err(Obstacle::Path(route.path.clone()));
        }
        routes.sort_by_key(|route| (!route.is_prefix, route.is_prefix.then_some(route.path.len())));
        let words: String =
            policy.describe(names).iter().map(|rule| comment(&format!("  {rule}"))).collect();
        let export = Export { names, routes, limits };
        let body = match self {
            _ if export.limits.is_empty() => "# There is nothing to enforce.\n".into(),
            Self::Haproxy => haproxy::configuration(&export),
            Self::Nginx => nginx::configuration(&export)?,
        };
        Ok(format!("# An admission rule for {}, from qrq:\n{words}{body}", self.name()))
    }

    /// The nearest rule to `policy` that it can enforce; `None` for a policy of the microstate.
    pub fn nearest(self, policy: &Policy, classes: usize) -> Option<Policy> {
        nearest::of(policy, classes, self)
    }
}

/// What a configuration is written from.
struct Export<'a> {
    names: &'a [String],
    /// Of two that match a path, the later one wins.
    routes: Vec<&'a Route>,
    limits: Vec<Limit>,
}

/// A line of comment, which nothing in `text` can end.
fn comment(text: &str) -> String {
    let shown = |c: char| if c.is_control() || c.is_whitespace() { ' ' } else { c };
    format!("# {}\n", text.chars().take(MAX_COMMENT_CHARS).map(shown).collect::<String>())
}

/// `path` with each byte that could have a meaning written as `\xNN`. HAProxy's parser and nginx's
/// regular expressions both read that as the byte itself.
fn literal(path: &str) -> String {
    let spell = |byte: u8| match byte {
        b'/' | b'-' | b'_' => char::from(byte).into(),
        _ if byte.is_ascii_alphanumeric() => char::from(byte).into(),
        _ => format!("\\x{byte:02x}"),
    };
    path.bytes().map(spell).collect()
}
