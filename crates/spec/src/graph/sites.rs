//! The `sites` stanza: clients, a proxy and perhaps a switch on each of some routers.

use std::collections::HashSet;

use cachebed_units::{LinkId, NodeId, Share};

use super::dice::Dice;
use super::names::{ROUTER_GROUPS, SITE_GROUPS, UniqueNames, slug};
use super::{Router, made_up};
use crate::Error;
use crate::network::NetworkBuilder;
use crate::tree::{Setting, Value};

pub(super) struct Sites<'a> {
    keys: Setting,
    routers: Vec<&'a Router>,
}

/// The nodes of one role at all sites, with the link that attaches each.
struct Members {
    role: &'static str,
    entry: Setting,
    per_site: usize,
    nodes: Vec<NodeId>,
    links: Vec<LinkId>,
}

impl<'a> Sites<'a> {
    /// Anything but a map is short for the value of `at`.
    pub fn read(written: &Setting, routers: &'a [Router], dice: &mut Dice) -> Result<Self, Error> {
        let keys = match written.value {
            Value::Map(_) => written.clone(),
            _ => written.holding(Value::Map(vec![("at".into(), written.clone())])),
        };
        keys.allow_only(&["at", "clients", "client", "proxy", "switch", "link"])?;
        let routers =
            keys.get("at").map_or(Ok(routers.iter().collect()), |at| choose(at, routers, dice))?;
        Ok(Self { keys, routers })
    }

    pub fn span_components(&self) -> bool {
        self.routers.iter().any(|router| router.component != self.routers[0].component)
    }

    pub fn add(
        &self,
        node_names: &mut UniqueNames,
        link_names: &mut UniqueNames,
        builder: &mut NetworkBuilder<'_>,
    ) -> Result<(), Error> {
        let keys = &self.keys;
        let shapes = builder.read_shapes(&Vec::from_iter(keys.get("link")), &[])?;
        let has_proxy = keys.nearest("proxy").read() != Ok(false);
        let mut members = [
            self.members("client", keys.read_within("clients", 1..=10_000)?.unwrap_or(1))?,
            self.members("proxy", has_proxy.into())?,
            self.members("switch", keys.read_key::<bool>("switch")?.unwrap_or(false).into())?,
        ];
        for router in &self.routers {
            let mut hub = router.id;
            // The switch comes first, as the others attach to it.
            for Members { role, entry, per_site, nodes, links } in members.iter_mut().rev() {
                for number in 1..=*per_site {
                    let number = if *per_site == 1 { String::new() } else { number.to_string() };
                    let name = node_names.claim(&format!("{}-{role}{number}", router.name));
                    let node = builder.add_node(&name, entry, nodes.len())?;
                    nodes.push(node);
                    links.push(builder.add_link(
                        &link_names.claim(&name),
                        [node, hub],
                        shapes.clone(),
                        keys,
                    )?);
                    hub = if *role == "switch" { node } else { hub };
                }
            }
        }
        for (members, (node_group, link_group)) in members.into_iter().zip(SITE_GROUPS) {
            if members.per_site > 0 {
                builder.add_node_group(node_group, members.nodes, keys)?;
                builder.add_link_group(link_group, members.links, keys)?;
            }
        }
        Ok(())
    }

    fn members(&self, role: &'static str, per_site: usize) -> Result<Members, Error> {
        let own = self.keys.get(role).filter(|own| role == "client" || own.read::<bool>().is_err());
        if let Some(fixed) = own.and_then(|own| own.get("role").or(own.get("count"))) {
            return Err(fixed
                .error("does not belong here; `clients` gives the number of clients at a site"));
        }
        let entry = made_up(&self.keys, [("role", role.to_owned())]).with_defaults(own)?;
        Ok(Members { role, entry, per_site, nodes: Vec::new(), links: Vec::new() })
    }
}

/// `all`, so many or such a share drawn at random, or routers and groups by name.
fn choose<'a>(
    at: &Setting,
    routers: &'a [Router],
    dice: &mut Dice,
) -> Result<Vec<&'a Router>, Error> {
    let count = match &at.value {
        Value::Text(text) if text.eq_ignore_ascii_case("all") => {
            return Ok(routers.iter().collect());
        }
        Value::Text(text) if text.ends_with('%') => {
            (at.read::<Share>()?.fraction() * routers.len() as f64).round() as usize
        }
        Value::Integer(_) | Value::Float(_) => at.within(1..=routers.len())?,
        _ => {
            let chosen = named(at, routers)?;
            return if chosen.is_empty() { Err(at.error("names no router")) } else { Ok(chosen) };
        }
    };
    if count == 0 {
        return Err(at.error(format!("is less than one of the {} routers", routers.len())));
    }
    Ok(dice.choose(count, routers.len()).into_iter().map(|place| &routers[place]).collect())
}

/// A label may be written as it is in the file: `New York` for `New-York`.
fn named<'a>(names: &Setting, routers: &'a [Router]) -> Result<Vec<&'a Router>, Error> {
    let has_members = |group: &&str| routers.iter().any(|router| router.is_in(group));
    let groups: Vec<_> = ROUTER_GROUPS.into_iter().filter(has_members).collect();
    let known = || routers.iter().map(|router| &*router.name).chain(groups.iter().copied());
    let (lower, mut meant): (HashSet<_>, _) =
        (known().map(str::to_lowercase).collect(), HashSet::new());
    for name in names.items() {
        let written: String = name.read()?;
        let spellings = [written.to_lowercase(), slug(&written).to_lowercase()];
        if !spellings.iter().any(|spelling| lower.contains(spelling)) {
            let unknown = name.error(format!("unknown router `{written}`"));
            return Err(unknown.suggesting(&slug(&written), known()));
        }
        meant.extend(spellings);
    }
    let is_meant = |router: &&Router| {
        meant.contains(&router.name.to_lowercase())
            || groups.iter().any(|group| meant.contains(*group) && router.is_in(group))
    };
    Ok(routers.iter().filter(is_meant).collect())
}
