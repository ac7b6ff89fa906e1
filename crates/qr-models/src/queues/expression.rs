//! Arithmetic on class counts, for the `rate` of an order-independent scenario.

use qr_input::hint;

const MAX_DEPTH: usize = 64;
const MAX_LENGTH: usize = 10_000;
const SYMBOLS: &str = "+-*/^(),<>=!`";
const FUNCTIONS: [&str; 5] = ["min", "max", "sqrt", "ln", "exp"];

type Binary = fn(f64, f64) -> f64;

/// Operators by rising precedence. A longer spelling comes before its prefix.
const OPERATORS: [&[(&str, Binary)]; 3] = [
    &[
        ("<=", |a, b| f64::from(a <= b)),
        (">=", |a, b| f64::from(a >= b)),
        ("==", |a, b| f64::from(a == b)),
        ("!=", |a, b| f64::from(a != b)),
        ("<", |a, b| f64::from(a < b)),
        (">", |a, b| f64::from(a > b)),
    ],
    &[("+", |a, b| a + b), ("-", |a, b| a - b)],
    &[("*", |a, b| a * b), ("/", |a, b| a / b)],
];

#[derive(Clone, Copy, Debug)]
enum Step {
    Number(f64),
    Count(usize),
    Unary(fn(f64) -> f64),
    Binary(Binary),
}

/// The cause of a fault and its hint.
pub(crate) type Fault = (String, String);

/// An expression in postfix order.
#[derive(Clone, Debug)]
pub(crate) struct Expression(Vec<Step>);

impl Expression {
    pub(crate) fn parse(text: &str, classes: &[String]) -> Result<Self, Fault> {
        if text.chars().count() > MAX_LENGTH {
            return Err((
                format!("the expression is longer than the limit of {MAX_LENGTH} characters"),
                "shorten it".into(),
            ));
        }
        let mut parser = Parser { text, rest: text, classes, steps: Vec::new(), depth: 0 };
        parser.binary(0)?;
        if parser.rest.trim().is_empty() {
            Ok(Self(parser.steps))
        } else {
            Err(parser.expected("an operator"))
        }
    }

    pub(crate) fn evaluate(&self, counts: &[u32]) -> f64 {
        let mut stack = Vec::with_capacity(8);
        let mut top = 0.0;
        for step in &self.0 {
            match *step {
                Step::Number(number) => stack.push(std::mem::replace(&mut top, number)),
                Step::Count(class) => stack.push(std::mem::replace(&mut top, counts[class].into())),
                Step::Unary(function) => top = function(top),
                Step::Binary(function) => top = function(stack.pop().unwrap_or(f64::NAN), top),
            }
        }
        top
    }
}

struct Parser<'a> {
    text: &'a str,
    rest: &'a str,
    classes: &'a [String],
    steps: Vec<Step>,
    depth: usize,
}

impl<'a> Parser<'a> {
    fn eat(&mut self, token: &str) -> bool {
        self.rest = self.rest.trim_start();
        self.rest.strip_prefix(token).map(|rest| self.rest = rest).is_some()
    }

    fn take(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(length);
        self.rest = rest;
        taken
    }

    fn expected(&self, what: &str) -> Fault {
        let column =
            self.text[..self.text.len() - self.rest.trim_start().len()].chars().count() + 1;
        let hint = "use numbers, class names, + - * / ^, comparisons, min, max, sqrt, ln and exp";
        (format!("the expression needs {what} at character {column}"), hint.into())
    }

    fn expect(&mut self, token: &str) -> Result<(), Fault> {
        if self.eat(token) { Ok(()) } else { Err(self.expected(&format!("`{token}`"))) }
    }

    fn binary(&mut self, precedence: usize) -> Result<(), Fault> {
        let Some(operators) = OPERATORS.get(precedence) else { return self.signed() };
        self.binary(precedence + 1)?;
        while let Some(&(_, function)) = operators.iter().find(|(token, _)| self.eat(token)) {
            self.binary(precedence + 1)?;
            self.steps.push(Step::Binary(function));
            if precedence == 0
                && operators.iter().any(|(token, _)| self.rest.trim_start().starts_with(token))
            {
                return Err((
                    "comparisons cannot be chained".into(),
                    "multiply them: (0 < a) * (a < 3)".into(),
                ));
            }
        }
        Ok(())
    }

    /// A power binds tighter than a sign on its left, so `-2^2` is −4, and groups to the right.
    fn signed(&mut self) -> Result<(), Fault> {
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            return Err((
                format!("the expression is nested deeper than the limit of {MAX_DEPTH}"),
                "remove some brackets".into(),
            ));
        }
        if self.eat("-") {
            self.signed()?;
            self.steps.push(Step::Unary(|a| -a));
        } else if self.eat("+") {
            self.signed()?;
        } else {
            self.atom()?;
            if self.eat("^") {
                self.signed()?;
                self.steps.push(Step::Binary(f64::powf));
            }
        }
        self.depth -= 1;
        Ok(())
    }

    fn atom(&mut self) -> Result<(), Fault> {
        if self.eat("(") {
            self.binary(0)?;
            return self.expect(")");
        }
        if self.eat("`") {
            let name = self.take(self.rest.find('`').unwrap_or(self.rest.len()));
            self.expect("`")?;
            return self.class(name);
        }
        let end = |text: &str| {
            text.find(|c: char| c.is_whitespace() || SYMBOLS.contains(c)).unwrap_or(text.len())
        };
        let mut length = end(self.rest);
        if self.rest.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
            if self.rest[..length].ends_with(['e', 'E'])
                && self.rest[length..].starts_with(['+', '-'])
            {
                length += 1 + end(&self.rest[length + 1..]);
            }
            if let Ok(number) = self.rest[..length].parse() {
                self.take(length);
                self.steps.push(Step::Number(number));
                return Ok(());
            }
        }
        match self.take(length) {
            "" => Err(self.expected("a number, a class or `(`")),
            name if self.eat("(") => self.call(name),
            name => self.class(name),
        }
    }

    fn class(&mut self, name: &str) -> Result<(), Fault> {
        let Some(class) = self.classes.iter().position(|class| class == name) else {
            let awkward = self.classes.iter().find(|class| {
                class.starts_with(name) && class.contains(|c: char| c == ' ' || SYMBOLS.contains(c))
            });
            let hint = awkward.map_or_else(
                || hint(name, self.classes.iter().map(String::as_str)),
                |class| format!("put the name in backquotes: `{class}`"),
            );
            return Err((format!("there is no class `{name}`"), hint));
        };
        self.steps.push(Step::Count(class));
        Ok(())
    }

    fn call(&mut self, name: &str) -> Result<(), Fault> {
        // Unlike `f64::min`, these keep a NaN, so that it is reported.
        let step = match name {
            "min" => Step::Binary(|a, b| if a < b || a.is_nan() { a } else { b }),
            "max" => Step::Binary(|a, b| if a > b || a.is_nan() { a } else { b }),
            "sqrt" => Step::Unary(f64::sqrt),
            "ln" => Step::Unary(f64::ln),
            "exp" => Step::Unary(f64::exp),
            _ => return Err((format!("there is no function `{name}`"), hint(name, FUNCTIONS))),
        };
        self.binary(0)?;
        if let Step::Binary(_) = step {
            self.expect(",")?;
            self.binary(0)?;
            while self.eat(",") {
                self.steps.push(step);
                self.binary(0)?;
            }
        }
        self.steps.push(step);
        self.expect(")")
    }
}

#[cfg(test)]
mod tests {
    use super::Expression;

    fn value(text: &str) -> Result<f64, String> {
        let classes = ["a", "大", "big job"].map(String::from);
        Expression::parse(text, &classes)
            .map(|parsed| parsed.evaluate(&[3, 4, 5]))
            .map_err(|(cause, _)| cause)
    }

    #[test]
    fn follows_the_usual_precedence() {
        let cases = [
            ("-2^2", -4.0),
            ("2^3^2", 512.0),
            ("2^-1", 0.5),
            ("10 - 4 - 3", 3.0),
            ("1 + 2 * a / 6", 2.0),
            ("2 * (a > 0) + (a + 1 <= 大)", 3.0),
            ("min(a, 9, 2) + max(a, 大) + sqrt(大)", 8.0),
            ("ln(exp(1.5e+0)) + 25e-1 + `big job`", 9.0),
        ];
        for (text, expected) in cases {
            assert_eq!(value(text), Ok(expected), "{text}");
        }
    }

    #[test]
    fn refuses_what_it_cannot_read() {
        let (deep, long) = ("(".repeat(5_000), "a+".repeat(6_000));
        for text in [
            "",
            "a +",
            "(a",
            "a b",
            "min(a)",
            "sqrt(a, a)",
            "sin(a)",
            "b",
            "1 < a < 3",
            "2a",
            "`a",
            &deep,
            &long,
        ] {
            assert!(value(text).is_err(), "{text}");
        }
    }
}
