//! What `regain mavlink` says when it ends, and its `summary.json`.

use std::path::{Path, PathBuf};

use regain_logs::bag::Tally;
use regain_nodes::node::Account;

pub(crate) struct Summary {
    account: Account,
    bag: PathBuf,
    tally: Tally,
}

impl Summary {
    pub(super) fn new(account: Account, out: &Path, tally: Tally) -> Self {
        Self { account, bag: out.join("bag"), tally }
    }

    pub(crate) fn json(&self) -> String {
        format!("{:#}\n", serde_json::json!(self.account))
    }

    pub(crate) fn text(&self) -> String {
        let Account { findings, notes, watched, .. } = &self.account;
        let findings = findings.iter().map(|finding| {
            let gone = finding.withdrawn.map(|time| format!("; withdrawn at {time:.1} s"));
            (finding.time, format!("fault: {}{}", finding.describe(), gone.unwrap_or_default()))
        });
        let notes = notes.iter().map(|note| (note.time, format!("note: {}", note.text)));
        let mut events: Vec<_> = findings.chain(notes).collect();
        events.sort_by(|a, b| a.0.total_cmp(&b.0));
        let events = events.iter().map(|(time, text)| format!("{time:7.1} s  {text}\n"));
        let watched = watched.iter().map(|(axis, watched)| {
            let loss = watched.smallest_loss.map(|loss| 100.0 * loss);
            let loss = loss.map(|loss| format!("; a loss of {loss:.0}% would have shown"));
            format!("{axis}: watched for {:.0} s{}\n", watched.seconds, loss.unwrap_or_default())
        });
        let Tally { written, dropped, failure, .. } = &self.tally;
        let cause = failure.as_ref().map(|cause| format!(": {cause}")).unwrap_or_default();
        let bag = format!("{}: {written} messages, {dropped} dropped{cause}\n", self.bag.display());
        events.chain(watched).chain([bag]).collect()
    }
}
