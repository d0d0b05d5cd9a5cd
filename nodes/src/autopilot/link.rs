//! MAVLink over UDP or a serial port, signed if there is a key. Nothing here waits.

use std::{
    collections::VecDeque,
    io,
    net::{SocketAddr, ToSocketAddrs, UdpSocket},
    path::Path,
    sync::{Arc, Mutex, PoisonError},
    time::Duration,
};

use mavlink::{
    MAVLinkV2MessageRaw, MavHeader, MessageData, SigningConfig, SigningData,
    dialects::common::{COMMAND_LONG_DATA, MavMessage},
};
use regain_logs::mavlink::Frame;
use serial2::SerialPort;

use super::COMPANION;

/// One turn reads at most this many blocks, so that a flood cannot hold up the rest.
const MOST_READS: usize = 256;

/// Where the autopilot is.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Address {
    /// It sends to us there.
    Listen(String),
    /// We send to it first.
    Call(String),
    Serial(String, u32),
}

impl Address {
    pub(crate) fn parse(text: &str) -> Option<Self> {
        let has_port = |place: &str| {
            place.rsplit_once(':').is_some_and(|(_, port)| port.parse::<u16>().is_ok())
        };
        let (kind, place) =
            text.split_once(':').filter(|_| !text.starts_with('/')).unwrap_or(("serial", text));
        match (kind, place.trim_start_matches("//")) {
            ("udp" | "udpin", place) if has_port(place) => Some(Self::Listen(place.into())),
            ("udpout", place) if has_port(place) => Some(Self::Call(place.into())),
            ("serial", place) => place
                .rsplit_once(':')
                .and_then(|(path, baud)| Some(Self::Serial(path.into(), baud.parse().ok()?))),
            _ => None,
        }
    }
}

/// A link in memory, for playing a flight to a bridge on a clock that is not real.
#[derive(Clone, Default)]
pub struct Wire(Arc<Mutex<[VecDeque<Vec<u8>>; 2]>>);

impl Wire {
    /// The frames on their way to the bridge, and from it.
    fn with<T>(&self, act: impl FnOnce(&mut [VecDeque<Vec<u8>>; 2]) -> T) -> T {
        act(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }

    /// Sends a frame to the bridge.
    pub fn send(&self, frame: Vec<u8>) {
        self.with(|[to, _]| to.push_back(frame));
    }

    /// The frames that the bridge has sent.
    pub fn receive(&self) -> Vec<Vec<u8>> {
        self.with(|[_, from]| from.drain(..).collect())
    }
}

enum Port {
    Memory(Wire),
    /// With where to send.
    Udp(UdpSocket, Option<SocketAddr>),
    /// `None` while it is unplugged, as a USB port is when the autopilot reboots.
    Serial(Option<SerialPort>),
}

fn open_serial(path: &str, baud: u32) -> io::Result<SerialPort> {
    let mut port = SerialPort::open(path, baud)?;
    port.set_read_timeout(Duration::ZERO)?;
    port.set_write_timeout(Duration::from_millis(5))?;
    Ok(port)
}

/// The bytes of a sound frame.
pub(crate) type Heard = Vec<u8>;

pub(crate) struct Link {
    address: Address,
    port: Port,
    signing: Option<SigningData>,
    /// The start of a frame, from a serial port.
    unread: Vec<u8>,
    sequence: u8,
    /// The one system that is heard and answered, once it is known. Of any other, such as a ground
    /// station, only commands are heard.
    pub(crate) system: Option<u8>,
    /// Frames that were sound, but not signed with the key.
    pub(crate) refused: u64,
}

impl Link {
    pub(crate) fn open(
        address: &Address,
        key: Option<[u8; 32]>,
        system: Option<u8>,
    ) -> io::Result<Self> {
        let udp =
            |socket: UdpSocket, peer| socket.set_nonblocking(true).and(Ok(Port::Udp(socket, peer)));
        let port = match address {
            Address::Listen(place) => udp(UdpSocket::bind(place)?, None)?,
            Address::Call(place) => {
                let peer = place.to_socket_addrs()?.next();
                let any =
                    if peer.is_some_and(|peer| peer.is_ipv6()) { "[::]:0" } else { "0.0.0.0:0" };
                udp(UdpSocket::bind(any)?, peer)?
            }
            Address::Serial(path, baud) => Port::Serial(Some(open_serial(path, *baud)?)),
        };
        let signing =
            key.map(|key| SigningData::from_config(SigningConfig::new(key, 0, true, false)));
        Ok(Self {
            address: address.clone(),
            port,
            signing,
            unread: Vec::new(),
            sequence: 0,
            system,
            refused: 0,
        })
    }

    /// Unsigned, and open to any system.
    pub(crate) fn in_memory(wire: Wire) -> Self {
        let (address, port) = (Address::Call(String::new()), Port::Memory(wire));
        Self {
            address,
            port,
            signing: None,
            unread: Vec::new(),
            sequence: 0,
            system: None,
            refused: 0,
        }
    }

    /// Whether its other end is known to have gone for good.
    pub(crate) fn is_cut(&self) -> bool {
        matches!(&self.port, Port::Memory(wire) if Arc::strong_count(&wire.0) == 1)
    }

    /// Reads a key: 64 hexadecimal digits.
    pub(crate) fn read_key(file: &Path) -> Result<[u8; 32], String> {
        let text = regain_logs::read_text(file, 1).map_err(|error| error.to_string())?;
        let digits: Option<Vec<u32>> =
            text.trim().chars().map(|digit| digit.to_digit(16)).collect();
        let digits = digits.filter(|digits| digits.len() == 64);
        let digits = digits
            .ok_or_else(|| format!("{}: give the key as 64 hexadecimal digits", file.display()))?;
        Ok(std::array::from_fn(|i| (digits[2 * i] << 4 | digits[2 * i + 1]) as u8))
    }

    /// The frames that have come.
    pub(crate) fn receive(&mut self) -> Vec<Heard> {
        let (mut heard, mut block) = (Vec::new(), [0; 4096]);
        for _ in 0..MOST_READS {
            let read = match &mut self.port {
                Port::Memory(wire) => wire.with(|[to, _]| to.pop_front()).and_then(|frame| {
                    block.get_mut(..frame.len())?.copy_from_slice(&frame);
                    Some((frame.len(), None))
                }),
                Port::Udp(socket, _) => {
                    socket.recv_from(&mut block).map(|(count, from)| (count, Some(from))).ok()
                }
                Port::Serial(port) => match port.as_ref().map(|port| port.read(&mut block)) {
                    Some(Ok(count @ 1..)) => Some((count, None)),
                    Some(Err(error)) if error.kind() == io::ErrorKind::TimedOut => None,
                    _ => port.take().and(None),
                },
            };
            let Some((count, from)) = read else { break };
            let before = heard.len();
            self.unread.extend(&block[..count]);
            self.parse(from.is_some(), &mut heard);
            // Answers go to where the autopilot last spoke from.
            let is_ours =
                |bytes: &Heard| Frame::at(bytes).is_some_and(|frame| self.is_ours(&frame));
            let has_spoken = heard[before..].iter().any(is_ours);
            if let (Port::Udp(_, peer), Address::Listen(_), true) =
                (&mut self.port, &self.address, has_spoken)
            {
                *peer = from;
            }
        }
        heard
    }

    fn is_ours(&self, frame: &Frame) -> bool {
        self.system.is_none_or(|system| system == frame.system)
    }

    /// Takes the frames out of `unread`. A datagram is `whole`, so nothing in it waits for more.
    fn parse(&mut self, whole: bool, heard: &mut Vec<Heard>) {
        let (mut at, mut used) = (0, 0);
        while at < self.unread.len() {
            let Some(frame) = Frame::at(&self.unread[at..]).filter(|frame| frame.is_sound) else {
                at += 1;
                continue;
            };
            at += frame.bytes.len();
            used = at;
            if !self.is_ours(&frame) && frame.id != COMMAND_LONG_DATA::ID {
                continue;
            }
            let is_signed = |signing: &SigningData| {
                frame.bytes[0] == 0xfd && signing.verify_signature(&raw(frame.bytes))
            };
            match self.signing.as_ref().is_none_or(is_signed) {
                true => heard.push(frame.bytes.into()),
                false => self.refused += 1,
            }
        }
        let kept = if whole { 0 } else { (self.unread.len() - used).min(Frame::LONGEST) };
        self.unread.drain(..self.unread.len() - kept);
    }

    /// Opens a serial port again if it has gone. Call it now and then.
    pub(crate) fn mend(&mut self) {
        if let (Port::Serial(port @ None), Address::Serial(path, baud)) =
            (&mut self.port, &self.address)
        {
            *port = open_serial(path, *baud).ok();
        }
    }

    /// Sends as the companion computer of the autopilot's system. What is lost is asked for again.
    pub(crate) fn send(&mut self, message: &MavMessage) {
        self.sequence = self.sequence.wrapping_add(1);
        let system_id = self.system.unwrap_or(1).into();
        let (header, mut frame) = (
            MavHeader { system_id, component_id: COMPANION, sequence: self.sequence },
            MAVLinkV2MessageRaw::new(),
        );
        match &self.signing {
            Some(signing) => {
                frame.serialize_message_for_signing(header, message);
                signing.sign_message(&mut frame);
            }
            None => frame.serialize_message(header, message),
        }
        match &self.port {
            Port::Udp(socket, Some(peer)) => _ = socket.send_to(frame.raw_bytes(), peer),
            Port::Memory(wire) => wire.with(|[_, from]| from.push_back(frame.raw_bytes().into())),
            Port::Serial(Some(port)) => _ = port.write_all(frame.raw_bytes()),
            _ => {}
        }
    }
}

fn raw(bytes: &[u8]) -> MAVLinkV2MessageRaw {
    let mut raw = MAVLinkV2MessageRaw::new();
    raw.as_mut_slice().iter_mut().zip(bytes).for_each(|(to, from)| *to = *from);
    raw
}
