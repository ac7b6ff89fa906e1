//! Writing policy files.

use qr_core::validate::require_length;
use toml::{Table, Value};

use super::mask::Mask;
use super::reservation::{Gate, Reservation};
use super::{Kind, Policy, Rows, Steps};
use crate::Error;

/// Below this, a value is written as its logarithm, so that it does not underflow.
const LEAST_LN: f64 = -600.0;

impl Policy {
    /// The policy file, with the classes called by `names`.
    ///
    /// # Errors
    /// [`Error::Unsupported`] for a policy made from a closure.
    pub fn to_toml(&self, names: &[impl AsRef<str>]) -> Result<String, Error> {
        Ok(self.table(names)?.to_string())
    }

    /// The contents of the policy file, for any `serde` format. In JSON, an unlimited count is `null`.
    pub fn to_serializable<S: AsRef<str>>(
        &self,
        names: &[S],
    ) -> Result<impl serde::Serialize + use<S>, Error> {
        self.table(names)
    }

    /// The `kind` of its policy file, or `function` for a policy made from a closure.
    pub fn kind_name(&self) -> &'static str {
        match &*self.kind {
            Kind::Static(_) => "static",
            Kind::SemiStatic { .. } => "semi-static",
            Kind::SizeBased(_) => "size-based",
            Kind::Pairwise { pairs, .. } => {
                if pairs.is_empty() {
                    "decentralized"
                } else {
                    "pairwise"
                }
            }
            Kind::Mask(_) => "mask",
            Kind::Mixture(_) => "mixture",
            Kind::CumProd(_) => "cum-prod",
            Kind::Table { may_increase, .. } => {
                if *may_increase {
                    "arrival-control"
                } else {
                    "balance-table"
                }
            }
            Kind::Reservation(_) => "reservation",
            Kind::ByMacrostate(_) => "admission-table",
            Kind::ByMicrostate(_) => "microstate-table",
            Kind::Function { .. } | Kind::Rule(_) => "function",
        }
    }

    fn table(&self, names: &[impl AsRef<str>]) -> Result<Table, Error> {
        let names: Vec<&str> = names.iter().map(AsRef::as_ref).collect();
        let n = names.len();
        require_length("the list of names", n, self.classes.unwrap_or(n))?;
        let by_class = |value: &dyn Fn(usize) -> Option<Value>| by_name(&names, value).into();
        let steps = |steps: &Steps| Value::from(steps.probabilities.clone());
        let body: Vec<(&str, Value)> = match &*self.kind {
            Kind::Static(admit) => vec![(
                "admit",
                by_class(&|class| Some(admit.get(class).copied().unwrap_or(1.0).into())),
            )],
            Kind::SemiStatic { admit, pairs } => vec![
                ("pairs", matrix(pairs, n)),
                ("admit", by_class(&|class| Some(admit[class].into()))),
            ],
            Kind::SizeBased(own) => vec![("admit", steps(own))],
            Kind::Pairwise { own, pairs } => {
                let pair = |(pair, own): &([usize; 2], Steps)| {
                    table(vec![
                        ("classes", pair.map(|class| names[class]).to_vec().into()),
                        ("admit", steps(own)),
                    ])
                };
                let pairs = (!pairs.is_empty())
                    .then(|| ("pair", pairs.iter().map(pair).collect::<Vec<_>>().into()));
                [("admit", by_class(&|class| own[class].as_ref().map(steps)))]
                    .into_iter()
                    .chain(pairs)
                    .collect()
            }
            Kind::Mask(mask) => mask_entries(mask, &names),
            Kind::Reservation(reservation) => reservation_entries(reservation, &names),
            Kind::Mixture(mixture) => {
                let part = |&(ref mask, ln): &(Mask, f64)| {
                    let weight = if ln > LEAST_LN {
                        ("weight", ln.exp().into())
                    } else {
                        ("ln_weight", ln.into())
                    };
                    table([vec![weight], mask_entries(mask, &names)].concat())
                };
                vec![("mask", mixture.parts().iter().map(part).collect::<Vec<_>>().into())]
            }
            Kind::CumProd(factors) => vec![
                ("states", states(factors.listed.iter().map(|(state, _)| state.as_slice()))),
                (
                    "factors",
                    factors.listed.iter().map(|&(_, factor)| factor).collect::<Vec<_>>().into(),
                ),
                ("otherwise_on_axes", factors.defaults[0].into()),
                ("otherwise_off_axes", factors.defaults[1].into()),
            ],
            Kind::Table { space, ln_values, .. } => {
                let kept = || space.states().zip(ln_values).filter(|(_, ln)| ln.is_finite());
                let plain = kept().all(|(_, ln)| ln.abs() < -LEAST_LN);
                let values: Vec<f64> =
                    kept().map(|(_, &ln)| if plain { ln.exp() } else { ln }).collect();
                vec![
                    ("states", states(kept().map(|(x, _)| x))),
                    (if plain { "values" } else { "ln_values" }, values.into()),
                ]
            }
            Kind::ByMacrostate(rows) => row_entries(
                rows,
                n,
                states((0..rows.states.len()).map(|row| rows.states.state(row))),
            ),
            Kind::ByMicrostate(rows) => {
                let spell = |row| {
                    rows.states.state(row).iter().map(u32::to_string).collect::<Vec<_>>().join(" ")
                };
                row_entries(rows, n, (0..rows.states.len()).map(spell).collect::<Vec<_>>().into())
            }
            Kind::Function { .. } | Kind::Rule(_) => {
                return Err(Error::Unsupported {
                    needs: "a policy made from data; a closure cannot be written down",
                });
            }
        };
        let head = vec![
            ("format", 1.into()),
            ("kind", self.kind_name().into()),
            ("classes", names.clone().into()),
        ];
        Ok(table([head, body].concat()))
    }
}

fn table(entries: Vec<(&str, Value)>) -> Table {
    entries.into_iter().map(|(key, value)| (key.into(), value)).collect()
}

fn by_name(names: &[&str], value: &dyn Fn(usize) -> Option<Value>) -> Table {
    names
        .iter()
        .enumerate()
        .filter_map(|(class, &name)| Some((name.into(), value(class)?)))
        .collect()
}

fn widths_entry(widths: &[u32], names: &[&str]) -> (&'static str, Value) {
    ("widths", by_name(names, &|class| Some(widths[class].into())).into())
}

fn reservation_entries(reservation: &Reservation, names: &[&str]) -> Vec<(&'static str, Value)> {
    let plain = |x: f64| if x.fract() == 0.0 { Value::from(x as i64) } else { x.into() };
    let below = by_name(names, &|class| match reservation.gates[class] {
        Gate::Below(threshold) if threshold.is_finite() => Some(plain(threshold)),
        _ => None,
    });
    let admit = by_name(names, &|class| match &reservation.gates[class] {
        Gate::Listed(admit) => Some(admit.iter().map(|&p| plain(p)).collect::<Vec<_>>().into()),
        Gate::Below(_) => None,
    });
    let below = (admit.is_empty() || !below.is_empty()).then(|| ("below", below.into()));
    let admit = (!admit.is_empty()).then(|| ("admit", admit.into()));
    let widths = reservation.units().map(|widths| widths_entry(widths, names));
    [below, admit, widths].into_iter().flatten().collect()
}

fn matrix(values: &[f64], width: usize) -> Value {
    values.chunks(width).map(<[f64]>::to_vec).collect::<Vec<_>>().into()
}

fn states<'a>(states: impl Iterator<Item = &'a [u32]>) -> Value {
    let count = |&count: &u32| {
        if count == Policy::UNLIMITED { Value::from(f64::INFINITY) } else { count.into() }
    };
    states.map(|state| state.iter().map(count).collect::<Vec<_>>()).collect::<Vec<_>>().into()
}

fn mask_entries(mask: &Mask, names: &[&str]) -> Vec<(&'static str, Value)> {
    let (key, points) = mask.maximal().map_or_else(
        || ("excluded", mask.excluded().unwrap_or_default()),
        |points| ("maximal", points),
    );
    [(key, states(points.iter().map(Vec::as_slice)))]
        .into_iter()
        .chain(mask.max_total.map(|max| ("max_total", max.into())))
        .chain(
            mask.max_level.iter().flat_map(|(widths, max)| {
                [("max_level", (*max).into()), widths_entry(widths, names)]
            }),
        )
        .collect()
}

fn row_entries(rows: &Rows, classes: usize, states: Value) -> Vec<(&'static str, Value)> {
    vec![
        ("otherwise", rows.otherwise.into()),
        ("states", states),
        ("admit", matrix(&rows.admit, classes)),
    ]
}
