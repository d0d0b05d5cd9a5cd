//! The nodes of one process, and one turn of their loop.
//!
//! A thread can wait on only one ROS node, so the first holds the subscriptions of all. A message
//! from one of them to another is handed on in memory, and is published as well.

use std::time::{Duration, Instant};

use regain_msgs::Message;
use tracing::Span;

use super::{
    Failure,
    arguments::Arguments,
    clock::Clock,
    host::{Host, Kind},
    logging, realtime,
    remapping::Names,
    routes::{Routes, Source},
    topics::Subscriptions,
};
use crate::{
    ScenarioError,
    scenario::{Mode, Shared},
};

/// The longest wait for DDS, which bounds the time to notice a signal.
const LONGEST_WAIT: Duration = Duration::from_millis(50);
/// The services of the nodes that are not waited on are looked at no more often than this.
const POLL: Duration = Duration::from_millis(20);

struct Member<'a> {
    host: Box<dyn Host + 'a>,
    span: Span,
}

pub(super) struct Process<'a> {
    /// One for each member.
    ros: &'a mut [r2r::Node],
    members: Vec<Member<'a>>,
    routes: Routes,
    subscriptions: Subscriptions,
    clock: Clock,
    polled: Instant,
    /// What each member has made in this turn, until it is published.
    made: Vec<Vec<Message>>,
}

impl<'a> Process<'a> {
    /// `kinds` is not empty, and `ros` has a node for each.
    pub(super) fn start(
        kinds: &[Kind<'a>],
        arguments: &Arguments,
        ros: &'a mut [r2r::Node],
    ) -> Result<Self, Failure> {
        logging::forward_to(ros[0].logger(), &arguments.log_levels);
        let (mut members, mut names) = (Vec::<Member>::new(), Vec::<Names>::new());
        for (kind, ros) in kinds.iter().zip(&mut *ros) {
            let own = Names::new(&ros.namespace()?, &ros.name()?, &arguments.remappings);
            if names.iter().any(|other| other.node() == own.node()) {
                let (full, name) = (own.node(), kind.name);
                let problem = format!("two nodes are {full}; rename one as -r {name}:__node:=NAME");
                return Err(ScenarioError(problem).into());
            }
            let span = logging::span(kind.name, ros.logger());
            let host = span.in_scope(|| (kind.start)(arguments, ros))?;
            members.push(Member { host, span });
            names.push(own);
        }

        let Shared { run, use_sim_time, .. } = members[0].host.shared().clone();
        let agrees = |other: &Shared| (&other.run, other.use_sim_time) == (&run, use_sim_time);
        if !members.iter().all(|member| agrees(member.host.shared())) {
            let problem =
                "run and use_sim_time must be the same for every node; set them under /**";
            return Err(ScenarioError(problem.into()).into());
        }
        // In lockstep the plant is the source of simulated time, so nothing can wait on that time.
        let clock = Clock::new(&mut ros[0], use_sim_time && run.mode != Mode::Lockstep)?;
        realtime::arrange(&run);
        for Member { span, .. } in &members {
            let (mode, rate) = (run.mode.name(), run.rate.get());
            tracing::info!(parent: span, use_sim_time, "running in {mode} at {rate} Hz");
        }
        Ok(Self {
            ros,
            made: vec![Vec::new(); members.len()],
            members,
            routes: Routes::new(kinds.iter().map(|kind| kind.publishes).zip(names)),
            subscriptions: Subscriptions::new(&kinds[0], run.mode),
            clock,
            polled: Instant::now(),
        })
    }

    pub(super) fn is_finished(&self) -> bool {
        self.members.iter().any(|member| member.host.node().is_finished())
    }

    /// Waits for a message or a tick, and does all that follows. Returns whether a message came.
    pub(super) fn turn(&mut self) -> Result<bool, Failure> {
        let nodes = || self.members.iter().map(|member| member.host.node());
        if self.routes.update(nodes().map(|node| node.hears())) {
            self.subscriptions.listen_to(&mut self.ros[0], self.routes.subscriptions())?;
        }
        let wake = nodes().filter_map(|node| node.wake_at()).min();
        let wait = wake.map_or(LONGEST_WAIT, |wake| wake.saturating_sub(self.clock.now()));
        self.ros[0].spin_once(wait.min(LONGEST_WAIT));

        // r2r's queues drop what does not fit, so they are emptied after every spin.
        let mut has_heard = false;
        while let Some((place, message)) = self.subscriptions.take() {
            has_heard = true;
            self.deliver(Source::Subscription(place), &message);
        }
        for place in 0..self.members.len() {
            let (Member { host, span }, made) = (&mut self.members[place], &mut self.made[place]);
            let before = made.len();
            span.in_scope(|| host.tick(&self.ros[place], self.clock.now(), made))?;
            self.hand_on(place, before);
        }
        // The end of the chain goes first, since the vehicle is waiting for its command.
        for (Member { host, span }, made) in self.members.iter_mut().zip(&mut self.made).rev() {
            span.in_scope(|| made.drain(..).try_for_each(|message| host.publish(&message)))?;
        }

        if self.polled.elapsed() > POLL {
            self.polled = Instant::now();
            self.ros[1..].iter_mut().for_each(|ros| ros.spin_once(Duration::ZERO));
        }
        for Member { host, span } in &mut self.members {
            span.in_scope(|| host.attend(self.clock.now()))?;
        }
        Ok(has_heard)
    }

    /// Hands `message` to the members that hear it from `source`, and their answers on in turn.
    ///
    /// The end of the chain has it first, so that no node has an answer before its question.
    fn deliver(&mut self, source: Source, message: &Message) {
        for place in (0..self.members.len()).rev() {
            if self.routes.leads(source, message.topic(), place) {
                let (Member { host, span }, made) =
                    (&mut self.members[place], &mut self.made[place]);
                let before = made.len();
                span.in_scope(|| host.receive(message, self.clock.now(), made));
                self.hand_on(place, before);
            }
        }
    }

    /// Delivers what the member at `place` has made, from the message at `first` on.
    fn hand_on(&mut self, place: usize, first: usize) {
        if self.members.len() > 1 {
            let fresh = self.made[place].split_off(first);
            fresh.iter().for_each(|message| self.deliver(Source::Member(place), message));
            // A member that hears of its own message again may have made more, which came later.
            self.made[place].splice(first..first, fresh);
        }
    }

    /// Stops every member, and gives the first failure.
    pub(super) fn stop(&mut self) -> Result<(), Failure> {
        let stop = |Member { host, span }: &mut Member| span.in_scope(|| host.stop());
        self.members.iter_mut().map(stop).fold(Ok(()), Result::and)
    }
}
