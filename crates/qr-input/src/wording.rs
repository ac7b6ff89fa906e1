//! One message, worded for each front end.
//!
//! A library does not know whether its caller has flags or keywords. So a hint names an option as
//! `{number_unit}` or `{date_order=day-first}`, and a command as `{qrq simulate}`.

/// How a front end spells its options and commands.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Wording {
    /// Bare names, for Rust callers.
    #[default]
    Plain,
    /// The flags of the command line.
    Flags,
    /// Python's keywords and functions.
    Keywords,
}

impl Wording {
    /// `text` with each placeholder spelt out. Other braces stay, as does all between backquotes,
    /// which is how users' own text is quoted.
    ///
    /// ```
    /// use qr_input::Wording;
    ///
    /// let hint = "give {date_order=day-first} for `{a}`";
    /// assert_eq!(Wording::Flags.apply(hint), "give --date-order day-first for `{a}`");
    /// assert_eq!(Wording::Keywords.apply(hint), "give date_order=\"day-first\" for `{a}`");
    /// ```
    pub fn apply(self, text: &str) -> String {
        let (mut worded, mut rest) = (String::new(), text);
        while let Some(start) = rest.find(['{', '`']) {
            let (before, marked) = rest.split_at(start);
            let quoted = marked.starts_with('`');
            let end = marked[1..].find(if quoted { '`' } else { '}' }).map(|end| end + 2);
            let spelt = end.filter(|_| !quoted).and_then(|end| self.spell(&marked[1..end - 1]));
            let taken = end.filter(|_| quoted || spelt.is_some()).unwrap_or(1);
            worded.extend([before, spelt.as_deref().unwrap_or(&marked[..taken])]);
            rest = &marked[taken..];
        }
        worded + rest
    }

    fn spell(self, placeholder: &str) -> Option<String> {
        let is_name = |name: &str| {
            name.len() > 1 && name.bytes().all(|byte| byte.is_ascii_lowercase() || byte == b'_')
        };
        if let Some(command) = placeholder.strip_prefix("qrq ").filter(|name| is_name(name)) {
            return Some(match self {
                Self::Plain => format!("`{command}`"),
                Self::Flags => format!("`qrq {command}`"),
                Self::Keywords => format!("`qrq.{command}`"),
            });
        }
        let (name, value) = placeholder
            .split_once('=')
            .map_or((placeholder, None), |(name, value)| (name, Some(value)));
        is_name(name).then(|| match (self, value) {
            (Self::Flags, None) => format!("--{}", name.replace('_', "-")),
            (Self::Flags, Some(value)) => format!("--{} {value}", name.replace('_', "-")),
            (Self::Plain, Some(value)) => format!("`{name}` = {value}"),
            (Self::Keywords, Some(value)) => format!("{}={}", keyword(name), literal(name, value)),
            (Self::Keywords, None) => format!("`{}`", keyword(name)),
            (Self::Plain, None) => format!("`{name}`"),
        })
    }
}

/// Python reserves `for`.
fn keyword(name: &str) -> &str {
    if name == "for" { "for_" } else { name }
}

/// A value as Python writes it. `set` and `vary` take dictionaries.
fn literal(name: &str, value: &str) -> String {
    match value.split_once('=') {
        Some((path, value)) if matches!(name, "set" | "vary") => {
            format!("{{{path:?}: {}}}", literal("", value))
        }
        _ if value.parse::<f64>().is_ok() => value.into(),
        _ => format!("{value:?}"),
    }
}
