//! Errors that point at the fault.

use crate::Wording;

/// A fault in a file: where it is, what it is, and how to fix it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct InputError(Box<Fault>);

#[derive(Clone, Debug, Default, PartialEq, Eq)]
struct Fault {
    cause: String,
    /// The hint, with placeholders for the options that it names.
    template: String,
    hint: String,
    source: Option<String>,
    line: Option<usize>,
    /// The line's text, and the columns at fault in it.
    excerpt: Option<(String, std::ops::Range<usize>)>,
}

impl InputError {
    /// A fault with no place yet.
    pub fn new(cause: impl Into<String>, hint: impl Into<String>) -> Self {
        let fault = Fault { cause: cause.into(), template: hint.into(), ..Fault::default() };
        Self(Box::new(fault)).worded(Wording::Plain)
    }

    /// The same fault, with one more thing to try.
    #[doc(hidden)]
    #[must_use]
    pub fn or_hint(mut self, hint: &str) -> Self {
        self.0.template += &format!("; or {hint}");
        self.worded(Wording::Plain)
    }

    /// Spells the options that the hint names as a front end does.
    #[must_use]
    pub fn worded(mut self, wording: Wording) -> Self {
        self.0.hint = wording.apply(&self.0.template);
        self
    }

    /// Names the file, unless the fault already has another source.
    #[must_use]
    pub fn in_file(mut self, name: impl Into<String>) -> Self {
        self.0.source.get_or_insert_with(|| name.into());
        self
    }

    /// Sets the line, counted from 1.
    #[must_use]
    pub fn on_line(mut self, line: usize) -> Self {
        self.0.line = Some(line);
        self
    }

    /// Points at a range of bytes of `text`.
    pub(crate) fn at(mut self, text: &str, span: std::ops::Range<usize>) -> Self {
        const CONTEXT: usize = 60;
        let Some((before, after)) = text.split_at_checked(span.start) else { return self };
        let lead: Vec<char> = before.rsplit('\n').next().unwrap_or("").chars().collect();
        let lead = &lead[lead.len().saturating_sub(CONTEXT)..];
        let rest: String = after.lines().next().unwrap_or("").chars().take(CONTEXT).collect();
        let width = rest.char_indices().take_while(|&(byte, _)| byte < span.len()).count().max(1);
        let shown = lead
            .iter()
            .copied()
            .chain(rest.chars())
            .map(|c| if c.is_control() { ' ' } else { c })
            .collect();
        self.0.excerpt = Some((shown, lead.len()..lead.len() + width));
        self.on_line(before.matches('\n').count() + 1)
    }

    /// What is wrong.
    pub fn cause(&self) -> &str {
        &self.0.cause
    }

    /// What to do about it.
    pub fn hint(&self) -> &str {
        &self.0.hint
    }

    /// The older name of [`hint`](Self::hint).
    pub fn mend(&self) -> &str {
        self.hint()
    }

    /// The file at fault, if it was named.
    pub fn file(&self) -> Option<&str> {
        self.0.source.as_deref()
    }

    /// The line at fault, counted from 1.
    pub fn line(&self) -> Option<usize> {
        self.0.line
    }
}

impl std::fmt::Display for InputError {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Fault { cause, hint, source, line, excerpt, .. } = &*self.0;
        write!(f, "{cause}")?;
        match (source, line) {
            (Some(source), Some(line)) => write!(f, "\n  --> {source}, line {line}")?,
            (Some(source), None) => write!(f, "\n  --> {source}")?,
            (None, Some(line)) => write!(f, "\n  --> line {line}")?,
            (None, None) => {}
        }
        if let (Some((text, columns)), Some(line)) = (excerpt, line) {
            let (indent, carets) = (" ".repeat(columns.start), "^".repeat(columns.len()));
            let width = line.to_string().len().max(4);
            write!(f, "\n{line:>width$} | {text}\n{:width$} | {indent}{carets}", "")?;
        }
        write!(f, "\n  help: {hint}")
    }
}

impl std::error::Error for InputError {}
