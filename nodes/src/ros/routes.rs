//! Where each node of a process gets each topic from: another of them, or a subscription.

use regain_msgs::Topic;

use super::{remapping::Names, topics::Wanted};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Source {
    /// By its place in [`Routes::subscriptions`].
    Subscription(usize),
    /// By its place in the process.
    Member(usize),
}

struct Member {
    publishes: &'static [Topic],
    names: Names,
    hears: &'static [Topic],
    /// One for each topic that it hears.
    sources: Vec<Source>,
}

pub(super) struct Routes {
    members: Vec<Member>,
    subscriptions: Vec<Wanted>,
}

impl Routes {
    /// For members that publish these topics, and hear none yet.
    pub(super) fn new(members: impl Iterator<Item = (&'static [Topic], Names)>) -> Self {
        let member = |(publishes, names)| Member { publishes, names, hears: &[], sources: vec![] };
        Self { members: members.map(member).collect(), subscriptions: Vec::new() }
    }

    /// Takes in what each member now hears, and returns whether that is news.
    pub(super) fn update(&mut self, hears: impl Iterator<Item = &'static [Topic]>) -> bool {
        let mut is_news = false;
        for (member, hears) in self.members.iter_mut().zip(hears) {
            is_news |= std::mem::replace(&mut member.hears, hears) != hears;
        }
        if is_news {
            self.subscriptions.clear();
            for place in 0..self.members.len() {
                let hears = self.members[place].hears;
                let sources = hears.iter().map(|&topic| self.source(place, topic)).collect();
                self.members[place].sources = sources;
            }
        }
        is_news
    }

    fn source(&mut self, listener: usize, topic: Topic) -> Source {
        let name_for = |place: usize| self.members[place].names.resolve(topic.name());
        let name = name_for(listener);
        let publishes = |place: usize| self.members[place].publishes.contains(&topic);
        let mut others = (0..self.members.len()).filter(|&place| place != listener);
        if let Some(place) = others.find(|&place| publishes(place) && name_for(place) == name) {
            return Source::Member(place);
        }
        // rcl will remap it for the first member, so the plain name is given wherever that will do.
        let wanted = (topic, if name == name_for(0) { topic.name().into() } else { name });
        let known = self.subscriptions.iter().position(|known| *known == wanted);
        Source::Subscription(known.unwrap_or_else(|| {
            self.subscriptions.push(wanted);
            self.subscriptions.len() - 1
        }))
    }

    /// What the first member must subscribe to, and under which names.
    pub(super) fn subscriptions(&self) -> &[Wanted] {
        &self.subscriptions
    }

    /// Whether the member at `listener` takes `topic` from `source`.
    pub(super) fn leads(&self, source: Source, topic: Topic, listener: usize) -> bool {
        let Member { hears, sources, .. } = &self.members[listener];
        hears.iter().zip(sources).any(|route| route == (&topic, &source))
    }
}
