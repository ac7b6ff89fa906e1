//! How `calibrate` shows its result.

use qr_log::infer::Repeat;
use qr_report::{Cell, Page, Table, significant};

use super::overload::recovery;
use super::replay::beside::{Beside, Check, Side};
use super::sections;
use super::text::{TimeUnit, facts, number, percent};
use crate::results::{Bounds, Calibrated};
use crate::{Answer, Message, Wording};

/// A value, with its interval unless that is the value itself.
fn within(value: f64, interval: Option<Bounds>) -> String {
    let shown =
        |value: f64| if value.fract() == 0.0 { number(value) } else { significant(value, 4) };
    match interval.filter(|interval| interval.lower < interval.upper) {
        Some(Bounds { lower, upper, .. }) if upper.is_infinite() => {
            format!("{} ({} or more)", shown(value), shown(lower))
        }
        Some(Bounds { lower, upper, .. }) => {
            format!("{} [{}, {}]", shown(value), shown(lower), shown(upper))
        }
        None => shown(value),
    }
}

impl Calibrated {
    fn beside(&self) -> Beside<'_> {
        let mut sides = vec![Side { label: "observed", figures: &self.observed, half_width: None }];
        sides.extend(self.simulated.as_ref().map(|figures| Side {
            label: "simulated",
            figures,
            half_width: self.half_width.as_ref(),
        }));
        Beside {
            sides,
            hours: &self.hours,
            timeline: &self.timeline,
            quantiles: &[],
            has_gain: self.has_rewards,
            unit: TimeUnit::named(self.time_unit.as_deref()),
        }
    }

    fn check(&self) -> Option<Check<'_>> {
        let check = Check { what: "the model", misses: &self.misses, undecided: &self.undecided };
        (self.simulated.is_some() || !self.misses.is_empty()).then_some(check)
    }

    fn cycle_in_words(&self) -> String {
        let Some((cycle, first)) = self.cycle.zip(self.periods.first()) else {
            return "none: the scenario is steady".into();
        };
        let count = self.periods.len();
        match self.timeline.repeat() {
            Repeat::Day => format!("a day, in {count} periods of {}", number(first.length)),
            Repeat::Week => format!("a week, in {count} periods of {}", number(first.length)),
            Repeat::Never => format!("the whole log, in {count} periods"),
            _ => format!("{}, in {count} periods of {}", number(cycle), number(first.length)),
        }
    }

    fn facts(&self) -> Vec<(&'static str, String)> {
        let staffing = || self.periods.iter().map(|period| period.servers);
        let servers = match staffing().reduce(f64::min).zip(staffing().reduce(f64::max)) {
            Some((least, most)) if least < most => {
                format!("from {} to {}, by period", significant(least, 3), significant(most, 3))
            }
            _ => within(self.servers, Some(self.servers_interval)),
        };
        let mut facts = vec![
            ("model", format!("{}, from {} arrivals", self.kind, self.arrivals)),
            ("time unit", self.time_unit.clone().unwrap_or("that of the log's numbers".into())),
            ("cycle", self.cycle_in_words()),
        ];
        let has_servers = self.inferred.speed.is_none() || self.kind == "multi-server";
        facts.extend(has_servers.then_some(("servers", servers)));
        facts.extend(self.inferred.facts());
        facts.extend(self.recovers.map(recovery));
        if let Some(scaling) = &self.scaling {
            let (factor, figure) = (scaling.factor, scaling.fitted_to.replace('_', " "));
            facts.push(("scaled", format!("by {factor:.3} to match the log's {figure}, which is then no check of the model")));
            let simplified = "taken as exponential, which comes nearer to the log's mean wait";
            facts.extend(scaling.exponential_patience.then(|| ("patience", simplified.into())));
            let before = scaling.abandonment_before.zip(scaling.mean_wait_before);
            let before = before.map_or("no steady state".into(), |(abandonment, wait)| {
                format!("abandonment {}, mean wait {}", percent(abandonment), significant(wait, 4))
            });
            facts.push(("before that", before));
        }
        facts.extend(self.max_total.map(|max| ("capacity", format!("{max} present"))));
        facts.push(("intervals", format!("95%; the simulation has seed {}", self.seed)));
        facts
    }

    fn fitted(&self) -> Table {
        let has_patience = self.classes.iter().any(|class| class.patience_law.is_some());
        let has_priorities =
            self.classes.iter().any(|class| class.priority != self.classes[0].priority);
        let is_shown = [true, true, true, has_patience, has_priorities];
        let heads = ["class", "arrival rate", "mean service", "mean patience", "priority"];
        let mut table =
            Table::new(heads.into_iter().zip(is_shown).filter(|pair| pair.1).map(|pair| pair.0));
        for class in &self.classes {
            let patience = class.mean_patience.zip(class.patience_law.as_ref());
            let cells: [Cell; 5] = [
                class.name.as_str().into(),
                within(class.arrival_rate, Some(class.arrival_rate_interval)).into(),
                format!(
                    "{} {}",
                    class.service_law,
                    within(class.mean_service, class.mean_service_interval)
                )
                .into(),
                patience
                    .map(|(mean, law)| {
                        format!("{law} {}", within(mean, class.mean_patience_interval))
                    })
                    .into(),
                f64::from(class.priority).into(),
            ];
            table.push(cells.into_iter().zip(is_shown).filter(|pair| pair.1).map(|pair| pair.0));
        }
        table
    }
}

impl Answer for Calibrated {
    fn text(&self, _: Wording) -> String {
        let misses = self.check().map(|check| check.text());
        format!(
            "{}\n{}{}{}",
            facts(&self.facts()),
            self.fitted().to_text(),
            self.beside().text(),
            misses.unwrap_or_default()
        )
    }

    fn table(&self) -> Table {
        self.beside().frame()
    }

    fn page(&self) -> Page {
        let answer: Vec<String> =
            self.facts().iter().map(|(label, value)| format!("{label}: {value}")).collect();
        let page =
            sections::opening(&format!("A model of {}", self.log_name), &answer, &self.warnings)
                .table(&self.fitted())
                .figures(self.inferred.chart());
        let page = self.check().iter().fold(page, |page, check| check.add_to(page));
        let page = self.notes.iter().fold(self.beside().add_to(page), |page, note| {
            page.paragraph(&format!("Note: {note}."))
        });
        sections::provenance(page, &self.scenario, &[("seed", self.seed.to_string())])
    }

    fn warnings(&self) -> &[Message] {
        &self.warnings
    }

    fn notes(&self) -> &[Message] {
        &self.notes
    }
}
