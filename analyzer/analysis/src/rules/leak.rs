//! Tells a leak from a pool, for the rules about objects that are never deleted.

use gltap_trace::SiteId;
use rustc_hash::FxHashMap;

use crate::model::At;

/// Fewer objects than this, left by one call site, may be a ring or a pool.
const LEAST_LEAKED: usize = 8;

/// How many objects of each call site were deleted.
#[derive(Default)]
pub(super) struct Leaks {
    deleted: FxHashMap<SiteId, usize>,
}

impl Leaks {
    pub fn note_deleted(&mut self, created: At) {
        *self.deleted.entry(created.site).or_default() += 1;
    }

    /// Groups idle objects by call site, oldest first, and keeps the sites that left more than they
    /// deleted.
    pub fn by_site<T>(&self, idle: impl Iterator<Item = (At, T)>) -> Vec<Vec<(At, T)>> {
        let mut idle: Vec<_> = idle.filter(|(created, _)| !created.synthetic).collect();
        idle.sort_by_key(|(created, _)| (created.site, created.call));
        let mut sites: Vec<Vec<(At, T)>> = Vec::new();
        for object in idle {
            match sites.last_mut().filter(|site| site[0].0.site == object.0.site) {
                Some(site) => site.push(object),
                None => sites.push(vec![object]),
            }
        }
        sites.retain(|left| {
            left.len() >= LEAST_LEAKED
                && left.len() > self.deleted.get(&left[0].0.site).copied().unwrap_or(0)
        });
        sites
    }
}
