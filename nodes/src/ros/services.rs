//! A node's private services, and those among them that carry its [`Request`]s.

use std::time::Duration;

use futures::stream::LocalBoxStream;
use r2r::{QosProfile, ServiceRequest, WrappedServiceTypeSupport, std_srvs::srv::Trigger};

use super::waiting;
use crate::node::{Build, Node, Request};

pub(super) struct Service<T: WrappedServiceTypeSupport + 'static>(
    LocalBoxStream<'static, ServiceRequest<T>>,
);

impl<T: WrappedServiceTypeSupport + 'static> Service<T> {
    pub(super) fn new(ros: &mut r2r::Node, name: &str) -> r2r::Result<Self> {
        Ok(Self(Box::pin(ros.create_service(&format!("~/{name}"), QosProfile::default())?)))
    }

    pub(super) fn answer(&mut self, mut reply: impl FnMut(&T::Request) -> T::Response) {
        while let Some(request) = waiting(&mut self.0) {
            let response = reply(&request.message);
            if let Err(error) = request.respond(response) {
                tracing::warn!("could not answer a request: {error}");
            }
        }
    }
}

pub(super) struct Requests(Vec<(Request, Service<Trigger::Service>)>);

impl Requests {
    pub(super) fn new<N: Build>(ros: &mut r2r::Node) -> r2r::Result<Self> {
        let offer = |&request: &Request| Ok((request, Service::new(ros, request.name())?));
        N::REQUESTS.iter().map(offer).collect::<r2r::Result<_>>().map(Self)
    }

    /// Answers those that have come.
    pub(super) fn serve(&mut self, node: &mut impl Node, now: Duration) {
        for (request, service) in &mut self.0 {
            service.answer(|_| {
                let answer = node.ask(*request, now);
                Trigger::Response {
                    success: answer.is_ok(),
                    message: answer.unwrap_or_else(|no| no),
                }
            });
        }
    }
}
