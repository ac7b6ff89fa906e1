//! The classes of URLs.

use std::borrow::Cow;

use crate::routes::{MONITORED, Route, Routes};
use crate::{InputError, Node};

/// The prefixes of the URLs that belong to each class, as the key `paths` lists them. A prefix
/// matches whole segments, and the longest that matches wins.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ClassPaths {
    written: Vec<Vec<String>>,
    prefixes: Routes,
}

impl ClassPaths {
    /// Reads the list of each class that has one.
    pub fn read<'a>(lists: impl IntoIterator<Item = Option<&'a Node>>) -> Result<Self, InputError> {
        let mut paths = Self::default();
        for (class, list) in lists.into_iter().enumerate() {
            let mut written = Vec::new();
            for item in list.map_or(Ok(&[][..]), Node::list)? {
                let prefix = item.text()?;
                let is_foreign = |c: char| c.is_whitespace() || c.is_control() || "?#*".contains(c);
                if !prefix.starts_with('/') || prefix.contains(is_foreign) {
                    return Err(item.error(
                        format!("`{prefix:.60}` is not the start of a URL's path"),
                        "write whole segments from the first slash, as `/api/cart`, with no host, query, space or wildcard",
                    ));
                }
                let path = url_path(prefix).unwrap_or_default().into();
                if !paths.prefixes.insert(Route { path, is_prefix: true, class: Some(class) }) {
                    let cause = format!("the path `{prefix:.60}` is listed twice");
                    return Err(item.error(cause, "list it once, under one class"));
                }
                written.push(prefix.into());
            }
            paths.written.push(written);
        }
        Ok(paths)
    }

    /// Whether no class has a prefix.
    pub fn is_empty(&self) -> bool {
        self.prefixes.listed().is_empty()
    }

    /// The prefixes of `class`, as they were written.
    pub fn of(&self, class: usize) -> &[String] {
        self.written.get(class).map_or(&[], Vec::as_slice)
    }

    /// The class of a URL, if a prefix matches it.
    pub fn class_of(&self, url: &str) -> Option<usize> {
        self.prefixes.class_of(url)
    }

    /// The class of a path that [`url_path`] gave, and the prefix that matches it.
    #[doc(hidden)]
    pub fn longest_match<'p>(&self, path: &'p str) -> Option<(usize, &'p str)> {
        let route = self.prefixes.find(path.bytes())?;
        Some((route.class?, &path[..route.path.len()]))
    }

    /// The routes by which a server finds the classes called `names`, as the reader of logs does.
    /// To the prefixes they add the first segments that name a class, and they take away the pages
    /// of monitors that no class asks for.
    #[doc(hidden)]
    pub fn routes(&self, names: &[impl AsRef<str>]) -> Routes {
        let mut routes = self.prefixes.clone();
        for (class, name) in names.iter().map(AsRef::as_ref).enumerate() {
            let is_segment =
                !name.is_empty() && !name.contains(|c: char| c == '/' || c.is_control());
            let path = if is_segment { format!("/{name}") } else { String::new() };
            if (is_segment || name == "/") && self.longest_match(&path).is_none() {
                routes.insert(Route { path, is_prefix: is_segment, class: Some(class) });
            }
        }
        for (page, _) in MONITORED {
            if routes.find(page.bytes()).is_some_and(|route| route.path != page) {
                routes.insert(Route { path: page.into(), is_prefix: false, class: None });
            }
        }
        routes
    }
}

impl Routes {
    /// The class of a URL, if it has one. This does not allocate.
    #[inline]
    pub fn class_of(&self, url: &str) -> Option<usize> {
        self.find(decoded(from_path(url)?))?.class
    }
}

/// The path of a URL, or of a request line such as `GET /a?b HTTP/1.1`. It is decoded, and each
/// segment follows one slash, so the root is empty. `None` if the text holds no path.
#[doc(hidden)]
pub fn url_path(text: &str) -> Option<Cow<'_, str>> {
    let path = from_path(text)?;
    let end = path.bytes().position(|byte| matches!(byte, b'?' | b'#' | b' '));
    let path = path[..end.unwrap_or(path.len())].trim_end_matches('/');
    let is_plain = |pair: &[u8]| pair[0] != b'%' && pair != b"//";
    if path.as_bytes().windows(2).all(is_plain) {
        return Some(path.into());
    }
    Some(String::from_utf8_lossy(&decoded(path).collect::<Vec<_>>()).into_owned().into())
}

/// A URL or a request line, from where its path starts.
#[inline]
fn from_path(text: &str) -> Option<&str> {
    if text.starts_with('/') {
        return Some(text);
    }
    let url = text.split(' ').find(|word| word.contains('/') && !word.starts_with("HTTP/"))?;
    if url.starts_with('/') {
        return Some(url);
    }
    let (_, address) = url.split_once("://")?;
    Some(&address[address.find(['/', '?', '#']).unwrap_or(address.len())..])
}

/// The bytes of the path that `text` starts with, as [`url_path`] gives them.
#[inline]
fn decoded(text: &str) -> impl Iterator<Item = u8> {
    let mut rest = text.as_bytes();
    std::iter::from_fn(move || {
        let (byte, mut after) = first_byte(rest)?;
        if byte == b'/' {
            // Slashes in a row are one, and those at the end are none.
            while let (b'/', further) = first_byte(after)? {
                after = further;
            }
        }
        rest = after;
        Some(byte)
    })
}

/// The first byte of a path, decoded, and what follows it.
#[inline]
fn first_byte(path: &[u8]) -> Option<(u8, &[u8])> {
    let digit = |byte: &u8| char::from(*byte).to_digit(16).map(|digit| digit as u8);
    match path {
        [] | [b'?' | b'#' | b' ', ..] => None,
        [b'%', high, low, rest @ ..] => match (digit(high), digit(low)) {
            (Some(high), Some(low)) => Some((high << 4 | low, rest)),
            _ => Some((b'%', &path[1..])),
        },
        [byte, rest @ ..] => Some((*byte, rest)),
    }
}

/// `text` with each `mark` that two hexadecimal digits follow replaced by that byte.
#[doc(hidden)]
pub fn unescape(text: &str, mark: &str) -> String {
    let mut pieces = text.split(mark);
    let mut bytes = Vec::from(pieces.next().unwrap_or_default());
    for piece in pieces {
        let digits = piece.get(..2).filter(|digits| !digits.starts_with('+'));
        match digits.and_then(|digits| u8::from_str_radix(digits, 16).ok()) {
            Some(byte) => bytes.extend([byte].into_iter().chain(piece[2..].bytes())),
            None => bytes.extend(mark.bytes().chain(piece.bytes())),
        }
    }
    String::from_utf8_lossy(&bytes).into()
}
