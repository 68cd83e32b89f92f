//! Findings that a project has chosen not to hear of.

use gltap_analysis::Finding;
use gltap_trace::Location;
use wildmatch::WildMatch;

use crate::project::{Project, endings};

/// Covers a finding that matches one pattern of each list that is not empty.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Exception {
    pub rules: Vec<WildMatch>,
    pub labels: Vec<WildMatch>,
    pub paths: Vec<WildMatch>,
}

impl Exception {
    pub fn covers(&self, finding: &Finding, project: &Project) -> bool {
        let any = |patterns: &[WildMatch], text: &str| patterns.iter().any(|it| it.matches(text));
        let label = finding.buffer.as_ref().and_then(|buffer| buffer.label.as_deref());
        let is_under_a_path = |frame: &Location| {
            let path = frame.file.as_ref().map_or(frame.module.clone(), |file| project.shown(file));
            any(&self.paths, &path) || endings(&path).any(|ending| any(&self.paths, ending))
        };
        // A library's mistake is its own, although the finding points at the line that calls it.
        let inner =
            finding.stack.iter().take_while(|frame| Some(*frame) != finding.location.as_ref());
        (self.rules.is_empty() || any(&self.rules, &finding.rule))
            && (self.labels.is_empty() || label.is_some_and(|label| any(&self.labels, label)))
            && (self.paths.is_empty() || inner.chain(&finding.location).any(is_under_a_path))
    }
}

/// The patterns for a path as people write it: a file or a folder, with either kind of slash.
pub(super) fn path_patterns(path: &str) -> Vec<WildMatch> {
    let path = path.trim().replace('\\', "/");
    let path = path.trim_start_matches("./").trim_matches('/');
    let forms = [path.to_owned(), path.replace("**/", "")];
    forms
        .iter()
        .flat_map(|form| [WildMatch::new(form), WildMatch::new(&format!("{form}/*"))])
        .collect()
}
