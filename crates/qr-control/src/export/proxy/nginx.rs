//! A rule as directives of nginx.
//!
//! Each limit is a zone of `limit_conn`, whose key is empty for the requests that it leaves out.
//! A threshold belongs to the place where `limit_conn` stands. So a reservation, in which classes
//! have different thresholds on one count, needs a `location` for each path.

use qr_gate::internal::Levels;
use qr_input::Route;

use super::limits::Limit;
use super::{Export, Obstacle, comment, literal};

/// The most requests that `limit_conn` can count.
pub(super) const MAX_COUNT: u32 = 65_535;

const HTTP: &str =
    "# The workers count together, each request until its response ends. They forget one that times
# out or whose client has left, although the server may still be working on it.

# 1. Paste this part into the http block.

# The class of the request. One of no class passes, and is not counted.
";

const SERVER: &str = r#"map $status$upstream_status $qrq_retry_after { default ""; 429 1; 503 1; }

# 2. Paste this part into the server block.

# A block with an add_header or a limit_conn of its own inherits none from the block around it.
# Repeat those directives wherever that applies.
add_header Retry-After $qrq_retry_after always;
"#;

const LOCATIONS: &str = "
# In each location, replace proxy_pass with all the lines that serve its path today, rules of
# access among them. If you have such a location already, add only its limit_conn there.
";

pub(super) fn configuration(export: &Export<'_>) -> Result<String, Obstacle> {
    let (mut http, mut server) = (HTTP.to_owned() + &classes(export), SERVER.to_owned());
    for (zone, limit) in (1..).zip(&export.limits) {
        let below = thresholds(limit).map_err(Obstacle::Rule)?;
        let (mut keys, mut in_use) = (String::new(), Vec::new());
        for (class, threshold) in (1..).zip(&below) {
            match threshold {
                Some(0) => server += &format!("if ($qrq_class = {class}) {{ return 503; }}\n"),
                Some(threshold) => {
                    keys += &format!(" {class} in;");
                    in_use.push(*threshold);
                }
                None => {}
            }
        }
        let Some(&highest) = in_use.iter().max() else { continue };
        http += &format!("map $qrq_class $qrq_key{zone} {{ default \"\";{keys} }}\n");
        http += &format!("limit_conn_zone $qrq_key{zone} zone=qrq{zone}:1m;\n");
        server += &format!("limit_conn qrq{zone} {highest};\n");
        if in_use.iter().any(|&threshold| threshold != highest) {
            server += LOCATIONS;
            server.extend(export.routes.iter().filter_map(|route| {
                let threshold = below[route.class?].filter(|&threshold| threshold > 0)?;
                Some(locations(route, &format!("limit_conn qrq{zone} {threshold};")))
            }));
        }
    }
    Ok(http + &server)
}

/// The number of requests below which each class is admitted; `None` if the limit leaves it out.
fn thresholds(limit: &Limit) -> Result<Vec<Option<u32>>, &'static str> {
    let unit = limit.widths.iter().copied().fold(1, u32::max);
    let threshold = |(levels, &width): (&Levels, &u32)| {
        let levels = match levels {
            Levels::Listed(admit) => &Levels::of(admit),
            Levels::Below(_) => levels,
        };
        match *levels {
            Levels::Below(f64::INFINITY) if width == 0 => Ok(None),
            _ if width != unit => Err("count some requests as wider than others"),
            Levels::Below(f64::INFINITY) => Ok(Some(MAX_COUNT)),
            Levels::Below(threshold) if threshold.fract() > 0.0 => {
                Err("toss a coin at a fractional threshold")
            }
            Levels::Below(threshold) => match (threshold as u32).div_ceil(unit) {
                count @ ..=MAX_COUNT => Ok(Some(count)),
                _ => Err("count more than 65,535 requests"),
            },
            Levels::Listed(_) => Err("admit a class by a list of levels"),
        }
    };
    limit.admit.iter().zip(&limit.widths).map(threshold).collect()
}

/// Sets `$qrq_class` to the number of the class, from 1. The first expression that matches wins.
fn classes(export: &Export<'_>) -> String {
    let mut text = "map $uri $qrq_class {\n    default \"\";\n".to_owned();
    for routes in export.routes.chunk_by(|a, b| a.class.is_none() && b.class.is_none()).rev() {
        let paths: Vec<String> = routes.iter().map(|route| literal(&route.path)).collect();
        let paths =
            if let [path] = &paths[..] { path } else { &format!("(?:{})", paths.join("|")) };
        let end = if routes[0].is_prefix { r"(?:/|\z)" } else { r"/?\z" };
        let value = routes[0].class.map_or("\"\";\n".into(), |class| {
            format!("{};  {}", class + 1, comment(&export.names[class]))
        });
        text += &format!("    \"~^{paths}{end}\" {value}");
    }
    text + "}\n"
}

/// The locations that take the paths of `route`, with `directive` in each.
fn locations(route: &Route, directive: &str) -> String {
    let path = route.path.replace('\\', r"\\").replace('"', "\\\"");
    let patterns = match (route.is_prefix, path.is_empty()) {
        (true, true) => vec!["/".into()],
        (true, false) => vec![format!("= \"{path}\""), format!("\"{path}/\"")],
        (false, _) => vec![format!("= \"{path}/\"")],
    };
    let location =
        |pattern| format!("location {pattern} {{ {directive} proxy_pass http://backend; }}\n");
    patterns.iter().map(location).collect()
}
