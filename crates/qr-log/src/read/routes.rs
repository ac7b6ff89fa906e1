//! The class of a request, from its URL.

use std::borrow::Cow;

use qr_input::{ClassPaths, HEALTH_CHECKS, MONITORED, url_path};

use super::words::{Classes, OTHER_CLASS};

pub(super) const NO_CLASS: &str = "requests that belong to no class";
/// How the user agents of health checkers start.
const CHECKERS: [&str; 5] =
    ["kube-probe/", "ELB-HealthChecker/", "GoogleHC/", "Envoy/HC", "Consul Health Check"];
const MAX_NAME_BYTES: usize = 40;
/// A segment with more digits than this is an identifier. `v2` and `oauth2` are names.
const MAX_DIGITS: usize = 3;

pub(super) enum Route<'t> {
    /// The class that lists its prefix.
    Listed(usize),
    /// The name that its first segment gives.
    Named(Cow<'t, str>),
    /// It is a monitor's, for this reason.
    Monitor(&'static str),
}

/// Where a request for `url` belongs. A monitor's page counts only if a class asks for it.
#[inline]
pub(super) fn route<'t>(
    url: &'t str,
    agent: &str,
    paths: &ClassPaths,
    classes: &Classes,
) -> Route<'t> {
    if CHECKERS.iter().any(|checker| agent.starts_with(checker)) {
        return Route::Monitor(HEALTH_CHECKS);
    }
    let Some(path) = url_path(url) else {
        return paths
            .longest_match("")
            .map_or(Route::Named(OTHER_CLASS.into()), |(class, _)| Route::Listed(class));
    };
    let monitored = MONITORED.iter().find(|(page, _)| *page == path).map(|&(_, reason)| reason);
    match (paths.longest_match(&path), monitored) {
        (Some((_, prefix)), Some(reason)) if prefix != path => Route::Monitor(reason),
        (Some((class, _)), _) => Route::Listed(class),
        (None, Some(reason)) if !classes.is_given(&path[1..]) => Route::Monitor(reason),
        (None, _) => Route::Named(match path {
            Cow::Borrowed(path) => name(path, classes).into(),
            Cow::Owned(path) => name(&path, classes).to_owned().into(),
        }),
    }
}

/// The first segment of `path`, unless it looks like an identifier.
#[inline]
fn name<'t>(path: &'t str, classes: &Classes) -> &'t str {
    let Some(segment) = path.split(['/', ';']).nth(1) else { return "/" };
    let is_word = || {
        segment.len() <= MAX_NAME_BYTES
            && segment.contains(char::is_alphabetic)
            && segment.chars().all(|c| c.is_alphanumeric() || "-_.".contains(c))
            && segment.bytes().filter(u8::is_ascii_digit).count() <= MAX_DIGITS
    };
    if classes.has_met(segment) || is_word() || classes.is_given(segment) {
        segment
    } else {
        OTHER_CLASS
    }
}
