//! A rule for a proxy, and what its user must know of it.

use qr_control::export::proxy::{Obstacle, Proxy};
use qr_input::Routes;

use crate::results::Exported;
use crate::{Error, Message, Policy, Result};

pub(super) fn configure(proxy: Proxy, policy: &Policy, takes_nearest: bool) -> Result<Exported> {
    let names = policy.class_names();
    let routes = policy.paths().routes(names);
    let mut warnings = Vec::new();
    let mut configured = proxy.configure(policy.inner(), names, &routes);
    if let Err(Obstacle::Rule(ability)) = configured {
        let cannot = format!("{} cannot {ability}", proxy.name());
        let search = "have {qrq solve} or {qrq replay} find one with {rule=caps}";
        let Some(nearest) = proxy.nearest(policy.inner(), names.len()) else {
            return Err(Error::bad_input(cannot, search));
        };
        if !takes_nearest {
            let words = nearest.describe(names).join("\n    ");
            return Err(Error::bad_input(
                format!("{cannot}. The nearest rule that it can enforce is:\n    {words}"),
                &format!("give {{nearest}} to export that rule, or {search}"),
            ));
        }
        warnings.push(format!("{cannot}, so this is the nearest rule, whose gain differs").into());
        configured = proxy.configure(&nearest, names, &routes);
    }
    let text = configured.map_err(|obstacle| match obstacle {
        Obstacle::Rule(ability) => Error::bad_input(
            format!("{} cannot {ability}", proxy.name()),
            "enforce the rule with a gate",
        ),
        Obstacle::Path(path) => Error::bad_input(
            format!("the path `{:.60}` cannot stand in a configuration", path.escape_debug()),
            "give its class `paths` of at most 250 bytes, with no control character",
        ),
    })?;
    warnings.extend(classes_without_paths(policy, &routes));
    Ok(Exported { text, warnings, notes: Vec::new() })
}

/// A class with no `paths` may well get no requests, and the rule would then do nothing.
fn classes_without_paths(policy: &Policy, routes: &Routes) -> Vec<Message> {
    let warning = |(class, name): (usize, &String)| {
        let route = routes.listed().iter().find(|route| route.class == Some(class));
        let taken = route.map_or("no request is of it".into(), |route| {
            format!("its requests are taken to be those for `{}/`", route.path)
        });
        format!("class `{name}` has no `paths`, so {taken}").into()
    };
    let classes = policy.class_names().iter().enumerate();
    classes.filter(|&(class, _)| policy.paths().of(class).is_empty()).map(warning).collect()
}
