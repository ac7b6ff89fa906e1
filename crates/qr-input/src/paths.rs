//! The classes of URLs.

use std::borrow::Cow;
use std::collections::BTreeMap;

use crate::{InputError, Node};

/// The prefixes of the URLs that belong to each class, as the key `paths` lists them. A prefix
/// matches whole segments, and the longest that matches wins.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ClassPaths {
    written: Vec<Vec<String>>,
    /// The class of each prefix, as [`url_path`] leaves it.
    classes: BTreeMap<String, usize>,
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
                if paths
                    .classes
                    .insert(url_path(prefix).unwrap_or_default().into(), class)
                    .is_some()
                {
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
        self.classes.is_empty()
    }

    /// The prefixes of `class`, as they were written.
    pub fn of(&self, class: usize) -> &[String] {
        self.written.get(class).map_or(&[], Vec::as_slice)
    }

    /// The class of a URL, if a prefix matches it.
    pub fn class_of(&self, url: &str) -> Option<usize> {
        self.longest_match(&url_path(url)?).map(|(class, _)| class)
    }

    /// The class of a path that [`url_path`] gave, and the prefix that matches it.
    #[doc(hidden)]
    pub fn longest_match<'p>(&self, mut path: &'p str) -> Option<(usize, &'p str)> {
        loop {
            if let Some(&class) = self.classes.get(path) {
                return Some((class, path));
            }
            path = &path[..path.rfind('/')?];
        }
    }
}

/// The path of a URL, or of a request line such as `GET /a?b HTTP/1.1`. It is decoded, and each
/// segment follows one slash, so the root is empty. `None` if the text holds no path.
#[doc(hidden)]
pub fn url_path(text: &str) -> Option<Cow<'_, str>> {
    let mut path = text;
    if !path.starts_with('/') {
        path = path.split(' ').find(|word| word.contains('/') && !word.starts_with("HTTP/"))?;
    }
    if !path.starts_with('/') {
        let (_, address) = path.split_once("://")?;
        path = &address[address.find(['/', '?', '#']).unwrap_or(address.len())..];
    }
    let end = path.bytes().position(|byte| matches!(byte, b'?' | b'#' | b' '));
    let path = path[..end.unwrap_or(path.len())].trim_end_matches('/');
    let is_plain = |pair: &[u8]| pair[0] != b'%' && pair != b"//";
    if path.as_bytes().windows(2).all(is_plain) {
        return Some(path.into());
    }
    let decoded = unescape(path, "%");
    let segments = decoded.split('/').filter(|segment| !segment.is_empty());
    Some(segments.flat_map(|segment| ["/", segment]).collect())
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
