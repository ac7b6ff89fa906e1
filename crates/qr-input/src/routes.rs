//! Finding the route that a path takes.

/// What most pages of [`MONITORED`] are for.
pub const HEALTH_CHECKS: &str = "health checks";
const STATISTICS: &str = "statistics pages";
/// The pages that monitors ask for, and what each is.
pub const MONITORED: [(&str, &str); 19] = [
    ("/health", HEALTH_CHECKS),
    ("/healthz", HEALTH_CHECKS),
    ("/healthcheck", HEALTH_CHECKS),
    ("/health-check", HEALTH_CHECKS),
    ("/health/live", HEALTH_CHECKS),
    ("/health/ready", HEALTH_CHECKS),
    ("/healthz/ready", HEALTH_CHECKS),
    ("/_health", HEALTH_CHECKS),
    ("/api/health", HEALTH_CHECKS),
    ("/actuator/health", HEALTH_CHECKS),
    ("/livez", HEALTH_CHECKS),
    ("/readyz", HEALTH_CHECKS),
    ("/ready", HEALTH_CHECKS),
    ("/ping", HEALTH_CHECKS),
    ("/metrics", STATISTICS),
    ("/actuator/prometheus", STATISTICS),
    ("/nginx_status", STATISTICS),
    ("/stub_status", STATISTICS),
    ("/server-status", STATISTICS),
];

/// Some paths, and their class.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Route {
    /// The path as `url_path` leaves it, so the root is empty.
    pub path: String,
    /// Whether it also takes all the paths below that one.
    pub is_prefix: bool,
    /// `None` takes the path away from the class of a prefix.
    pub class: Option<usize>,
}

/// Routes in a trie, so that a path is matched as it is decoded, with no allocation. The longest
/// route wins, and at equal length the one that is no prefix.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Routes {
    listed: Vec<Route>,
    /// The root comes first.
    nodes: Vec<Node>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
struct Node {
    /// The byte that leads to the next node of the list. Most steps do, and need no search.
    next: Option<u8>,
    /// The other children, by their bytes.
    branches: Vec<(u8, u32)>,
    /// The positions of the routes that end here.
    prefix: Option<u32>,
    exact: Option<u32>,
}

impl Default for Routes {
    fn default() -> Self {
        Self { listed: Vec::new(), nodes: vec![Node::default()] }
    }
}

impl Routes {
    /// Adds a route; false if there already is one for those paths.
    pub(crate) fn insert(&mut self, route: Route) -> bool {
        let end = route.path.bytes().fold(0, |node, byte| self.grow(node, byte));
        let end = &mut self.nodes[end];
        let place = if route.is_prefix { &mut end.prefix } else { &mut end.exact };
        let is_new = place.is_none();
        if is_new {
            *place = Some(self.listed.len() as u32);
            self.listed.push(route);
        }
        is_new
    }

    /// The child of `parent` for `byte`, which is added if it is missing.
    fn grow(&mut self, parent: usize, byte: u8) -> usize {
        self.child(parent, byte).unwrap_or_else(|| {
            let new = self.nodes.len();
            if new == parent + 1 {
                self.nodes[parent].next = Some(byte);
            } else {
                self.nodes[parent].branches.push((byte, new as u32));
            }
            self.nodes.push(Node::default());
            new
        })
    }

    #[inline]
    fn child(&self, parent: usize, byte: u8) -> Option<usize> {
        let Node { next, branches, .. } = &self.nodes[parent];
        if *next == Some(byte) {
            return Some(parent + 1);
        }
        branches.iter().find(|&&(own, _)| own == byte).map(|&(_, child)| child as usize)
    }

    /// The route of the path with these bytes.
    #[inline]
    pub(crate) fn find(&self, path: impl Iterator<Item = u8>) -> Option<&Route> {
        let route = |position: u32| &self.listed[position as usize];
        let (mut node, mut longest) = (0, None);
        for byte in path {
            if byte == b'/' {
                longest = self.nodes[node].prefix.or(longest);
            }
            let Some(child) = self.child(node, byte) else { return longest.map(route) };
            node = child;
        }
        self.nodes[node].exact.or(self.nodes[node].prefix).or(longest).map(route)
    }

    /// All the routes, in the order in which they were added.
    pub fn listed(&self) -> &[Route] {
        &self.listed
    }
}
