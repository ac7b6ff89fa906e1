//! How `size` shows its result.

use qr_report::{Axis, Cell, Figure, LineChart, Page, Series, Table};

use super::sections::{self, Portrait};
use super::text::{BY_PERIOD, SHOWN_CLASSES, Shown, TimeUnit, block, facts, number};
use crate::jobs::exact::baseline;
use crate::results::{GroupStaffing, Method, PeriodSize, Requirement, Sizing};
use crate::{Answer, Message, Wording};

const STEADY: &str =
    "Each period is sized as if it lasted for ever: no queue carries over from one to the next.";

fn listed(groups: &[(String, u32)]) -> String {
    groups.iter().map(|(name, value)| format!("{name} = {value}")).collect::<Vec<_>>().join(", ")
}

impl Sizing {
    fn shown<'a>(&'a self, needed: &'a Requirement) -> Option<Shown<'a>> {
        let (performance, half_width) = (needed.performance.as_ref()?, needed.half_width.as_ref());
        Some(Shown { performance, half_width, quantiles: &self.options.quantiles })
    }

    fn verdict(&self, needed: &Requirement) -> String {
        if let Some(groups) = &needed.groups {
            let claim = match self.method {
                Method::Exact => "proved the cheapest staffing that meets the limits",
                Method::Search => "the cheapest staffing that a search found to meet the limits",
                _ => "the cheapest staffing found that is estimated to meet the limits",
            };
            return format!("{}: {claim}", listed(&groups.values));
        }
        let claim = match (self.options.cost, self.method) {
            (Some(_), Method::Exact) => "the most profitable value within the limits",
            (Some(_), _) => "the most profitable value found within the limits",
            (None, Method::Exact) => "the least value that meets the limits",
            (None, _) => "the least value found to meet the limits",
        };
        format!("{} = {}, {claim}", self.path, needed.value)
    }

    fn facts(&self, needed: &Requirement, wording: Wording) -> Vec<(&'static str, String)> {
        let unit = TimeUnit::of(&self.scenario);
        let without = |value: Option<u32>| {
            value.map_or("no value meets the limits".into(), |value| value.to_string())
        };
        let (groups, cost) =
            (needed.groups.as_ref(), |cost: f64| format!("{} {}", number(cost), unit.per()));
        let at_work =
            |value: u32| groups.map_or(value.to_string(), |own| listed(&own.values_at_work));
        let bound = |own: &GroupStaffing| {
            format!("{}, if no server were ever idle", cost(own.cost_lower_bound))
        };
        let apart = |own: &GroupStaffing| {
            own.cost_without_cross_training.map_or("no staffing was found".into(), cost)
        };
        let uncontrolled = groups.and_then(|own| own.cost_without_control).map(cost);
        [
            ("cost", groups.map(|own| cost(own.cost))),
            ("lower bound", groups.filter(|_| self.method != Method::Exact).map(bound)),
            ("without cross-training", groups.map(apart)),
            ("at work", needed.before_shrinkage.map(|value| at_work(value) + ", after shrinkage")),
            ("without control", uncontrolled.or(needed.value_without_control.map(without))),
            ("gain", self.shown(needed).map(|shown| shown.gain_line(&unit))),
            (
                "gain less cost",
                needed.net_gain.map(|net| format!("{} {}", number(net), unit.per())),
            ),
        ]
        .into_iter()
        .filter_map(|(label, value)| Some((label, value?)))
        .chain(self.shown(needed).into_iter().flat_map(|shown| shown.qualifiers(wording)))
        .collect()
    }

    /// The columns of one period after its name, each with its own name.
    fn cells(&self, needed: &Requirement) -> Vec<(String, Cell)> {
        let whole = |value: u32| Cell::from(f64::from(value));
        let own = [
            ("value", Some(whole(needed.value))),
            ("before_shrinkage", needed.before_shrinkage.map(whole)),
            (
                "value_without_control",
                needed.value_without_control.map(|value| value.map_or(Cell::Empty, whole)),
            ),
            ("net_gain", needed.net_gain.map(Cell::from)),
            ("gain", needed.performance.as_ref().map(|all| all.gain.into())),
        ];
        let mut cells: Vec<_> =
            own.into_iter().filter_map(|(name, cell)| Some((name.to_owned(), cell?))).collect();
        if let Some(groups) = &needed.groups {
            let values =
                groups.values.iter().map(|(name, value)| (format!("group.{name}"), whole(*value)));
            let costs = [
                ("cost", Some(groups.cost)),
                ("cost_lower_bound", Some(groups.cost_lower_bound)),
                ("cost_without_cross_training", groups.cost_without_cross_training),
            ];
            let control =
                groups.cost_without_control.map(|cost| ("cost_without_control", Some(cost)));
            let costs =
                costs.into_iter().chain(control).map(|(name, cost)| (name.into(), cost.into()));
            cells.splice(1..1, values.chain(costs));
        }
        let metrics = self.shown(needed).map(|shown| {
            shown.columns(|metric| {
                let metric = metric.trim_end_matches("_half_width");
                let is_quantile = metric.ends_with(|c: char| c.is_ascii_digit());
                is_quantile || BY_PERIOD.contains(&metric)
            })
        });
        cells.extend(metrics.into_iter().flatten().map(|(name, value)| (name, value.into())));
        cells
            .extend(self.options.control.then(|| ("rules".into(), needed.rules.join("; ").into())));
        cells
    }

    fn period_table(&self) -> Table {
        let rows: Vec<_> =
            self.periods.iter().map(|period| self.cells(&period.requirement)).collect();
        let fullest = rows.iter().max_by_key(|cells| cells.len()).into_iter().flatten();
        let names: Vec<&str> = fullest.map(|(name, _)| name.as_str()).collect();
        let mut table = Table::new(["period"].into_iter().chain(names.iter().copied()));
        for (period, cells) in self.periods.iter().zip(&rows) {
            let cell = |name: &&str| {
                cells
                    .iter()
                    .find(|(own, _)| own == name)
                    .map_or(Cell::Empty, |(_, cell)| cell.clone())
            };
            table.push([period.period.as_str().into()].into_iter().chain(names.iter().map(cell)));
        }
        table
    }

    fn period_charts(&self) -> [Figure; 2] {
        let chart = |title: &str, vertical: Axis| {
            let periods =
                Axis::labelled("period", self.periods.iter().map(|period| period.period.as_str()));
            LineChart::new(title, periods, vertical.with_zero()).with_size(900, 300)
        };
        let steps = |label: &str, pick: &dyn Fn(&PeriodSize) -> Option<f64>| {
            let values = self.periods.iter().map(|period| pick(period).unwrap_or(f64::NAN));
            Series::new(label, (0..).map(f64::from).zip(values)).stepped()
        };
        let label = if self.options.control { "with control" } else { "needed" };
        let needed = steps(label, &|period| Some(period.requirement.value.into()));
        let without = || {
            steps("without control", &|period| {
                Some(period.requirement.value_without_control??.into())
            })
        };
        let needed = [needed].into_iter().chain(self.options.control.then(without));
        let names =
            self.scenario.rewards().map(|sheet| sheet.class_names().to_vec()).unwrap_or_default();
        let arrivals = (names.iter().enumerate().take(SHOWN_CLASSES))
            .map(|(class, name)| steps(name, &|period| Some(period.arrival_rates[class])));
        [
            needed
                .fold(chart("Capacity by period", Axis::counts(&self.path)), LineChart::with_series)
                .draw(),
            arrivals
                .fold(chart("Forecast", Axis::linear("arrival rate")), LineChart::with_series)
                .draw(),
        ]
    }

    fn forecast_page(&self, title: &str) -> Page {
        let values = || {
            self.periods.iter().map(|period| (u64::from(period.requirement.value), &period.period))
        };
        let peak = values()
            .rev()
            .max_by_key(|&(value, _)| value)
            .map(|(value, period)| format!("The peak is {} = {value}, in {period}.", self.path));
        let total = format!(
            "The {} periods need {} in all.",
            self.periods.len(),
            values().map(|(value, _)| value).sum::<u64>()
        );
        let page = sections::opening(
            title,
            &peak.into_iter().chain([total]).collect::<Vec<_>>(),
            &self.warnings,
        );
        page.paragraph(STEADY)
            .figures(self.period_charts())
            .heading("Periods")
            .table(&self.period_table())
    }

    fn steady_page(&self, title: &str, needed: &Requirement) -> Page {
        let answer: Vec<String> =
            [self.verdict(needed)].into_iter().chain(needed.rules.clone()).collect();
        let page = sections::opening(title, &answer, &self.warnings);
        let Some((shown, policy)) = self.shown(needed).zip(needed.policy.as_ref()) else {
            return page;
        };
        let scenario = &match &needed.groups {
            Some(own) => {
                self.scenario.with_groups(own.values_at_work.iter().map(|own| (&own.0, own.1)))
            }
            None => self.scenario.with(&self.path, needed.before_shrinkage.unwrap_or(needed.value)),
        };
        let portrait =
            Portrait { scenario, policy, shown, occupancy: None, baseline: &baseline(scenario) };
        sections::bounds(portrait.add_to(page), &self.facts(needed, Wording::Plain))
    }
}

impl Answer for Sizing {
    fn text(&self, wording: Wording) -> String {
        let Some(needed) = &self.steady else { return self.period_table().to_csv() };
        let (policy, tables) = (
            block("Policy", &needed.rules),
            self.shown(needed).map(|shown| shown.text(&TimeUnit::of(&self.scenario))),
        );
        format!(
            "{}\n\n{policy}{}{}",
            self.verdict(needed),
            facts(&self.facts(needed, wording)),
            tables.unwrap_or_default()
        )
    }

    fn table(&self) -> Table {
        self.steady
            .as_ref()
            .and_then(|needed| self.shown(needed))
            .map_or_else(|| self.period_table(), Shown::frame)
    }

    fn page(&self) -> Page {
        let title = format!("Capacity for {}", self.scenario.short_name());
        let page = match &self.steady {
            Some(needed) => self.steady_page(&title, needed),
            None => self.forecast_page(&title),
        };
        let seed =
            (self.method == Method::Simulation).then(|| ("seed", self.options.seed.to_string()));
        sections::provenance(page, &self.scenario, seed.as_slice())
    }

    fn warnings(&self) -> &[Message] {
        &self.warnings
    }

    fn notes(&self) -> &[Message] {
        &self.notes
    }
}
