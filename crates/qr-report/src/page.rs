//! One HTML page that needs no other file and no network.

use crate::canvas::escape;
use crate::{Figure, Table};

/// A figure wider than this scrolls on a narrow screen rather than shrink past reading.
const SHRINKS_UP_TO: f64 = 520.0;

/// Every rule starts with `.qrq`, the class of the outermost element.
const STYLE: &str = include_str!("page.css");
const DOCUMENT_STYLE: &str =
    "body { margin: 0 0 2rem; background: #fff; }\nmain { margin: 0 auto; }\n";

/// A page, built from top to bottom.
#[derive(Clone, Debug)]
#[must_use]
pub struct Page {
    title: String,
    body: String,
}

impl Page {
    /// A page with a title and nothing else.
    pub fn new(title: &str) -> Self {
        Self { title: escape(title), body: String::new() }
    }

    fn add(mut self, html: &str) -> Self {
        self.body += html;
        self
    }

    /// Starts a section.
    pub fn heading(self, text: &str) -> Self {
        self.add(&format!("<h2>{}</h2>\n", escape(text)))
    }

    /// Adds a paragraph.
    pub fn paragraph(self, text: &str) -> Self {
        self.add(&format!("<p>{}</p>\n", escape(text)))
    }

    /// Adds a paragraph that stands out.
    pub fn warning(self, text: &str) -> Self {
        self.add(&format!("<p class=\"warning\">{}</p>\n", escape(text)))
    }

    /// Adds the lines that answer the reader's question, in a box.
    pub fn answer(self, lines: &[impl AsRef<str>]) -> Self {
        self.add(&format!(
            "<ul class=\"answer\">\n{}</ul>\n",
            lines
                .iter()
                .map(|line| format!("<li>{}</li>\n", escape(line.as_ref())))
                .collect::<String>()
        ))
    }

    /// Adds a row of large values, each under its label.
    pub fn highlights<L: AsRef<str>, V: AsRef<str>>(self, items: &[(L, V)]) -> Self {
        let item = |(label, value): &(L, V)| {
            format!(
                "<div><dt>{}</dt><dd>{}</dd></div>",
                escape(label.as_ref()),
                escape(value.as_ref())
            )
        };
        self.add(&format!("<dl>{}</dl>\n", items.iter().map(item).collect::<String>()))
    }

    /// Adds a table.
    pub fn table(self, table: &Table) -> Self {
        self.add(&table.to_html())
    }

    /// Adds figures, side by side as far as the screen allows.
    pub fn figures(self, figures: impl IntoIterator<Item = Figure>) -> Self {
        let one = |figure: Figure| {
            format!(
                "<figure class=\"scroll\">{}</figure>\n",
                figure.element(if figure.size[0] > SHRINKS_UP_TO { " class=\"wide\"" } else { "" })
            )
        };
        self.add(&format!(
            "<div class=\"figures\">\n{}</div>\n",
            figures.into_iter().map(one).collect::<String>()
        ))
    }

    /// Adds text to be shown as it is, such as a file.
    pub fn listing(self, text: &str) -> Self {
        self.add(&format!("<pre class=\"scroll\">{}</pre>\n", escape(text)))
    }

    /// The whole document.
    pub fn to_html(&self) -> String {
        let Self { title, body } = self;
        format!(
            "<!doctype html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
             <title>{title}</title>\n<style>\n{DOCUMENT_STYLE}{STYLE}</style>\n</head>\n<body>\n<main class=\"qrq\">\n<h1>{title}</h1>\n{body}</main>\n</body>\n</html>\n"
        )
    }

    /// The page as one element, to show inside another page such as a notebook. Its styles apply
    /// to nothing outside it.
    pub fn to_fragment(&self) -> String {
        let Self { title, body } = self;
        // The other two classes keep a notebook from reading "$" in users' text as mathematics.
        format!(
            "<div class=\"qrq tex2jax_ignore mathjax_ignore\">\n<style>\n{STYLE}</style>\n<h1>{title}</h1>\n{body}</div>\n"
        )
    }
}
