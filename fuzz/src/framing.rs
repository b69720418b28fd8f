//! Both ends of a serial line, and QUIC's stream frames.
//!
//! The first byte says what the rest is, and the second which script is played.

#[allow(dead_code, reason = "only its reading half is fuzzed")]
#[path = "../../transport-quic/src/frame.rs"]
mod frame;

use std::{
    collections::VecDeque,
    io::Read,
    pin::pin,
    task::{Context, Poll, Waker},
};

use farreach_core::{
    Failure,
    device::{Line, Relay, SmallSite},
};
use farreach_tests::golden;

use crate::rig::{self, FRAGMENTS, WIRE_VERSION};
use crate::script::{PLAIN_DISTANCES, RecordedVisit, SCRIPTS, play, record};

// The first byte, modulo `KINDS`.
const QUIC_FRAME: u8 = 0;
const BYTES_TO_DEVICE: u8 = 1;
const PACKETS_TO_DEVICE: u8 = 2;
const BYTES_FROM_DEVICE: u8 = 3;
const PACKETS_FROM_DEVICE: u8 = 4;
const REPLY_FROM_DEVICE: u8 = 5;
const KINDS: u8 = 6;

/// The site that is a device.
const DEVICE: usize = 2;

// A packet starts with its request's id and its own number, as in `docs/devices.md`.
const SOME_ID: [u8; 2] = [0, 0];
const FIRST_OF_TWO: [u8; 4] = [0, 0, 0, 0];
const SECOND_OF_TWO: [u8; 4] = [1, 0, 0, 0x80];
const ONLY_PACKET: [u8; 4] = [0, 0, 0, 0x80];

// From `docs/wire-format.md`.
const STATUS_ASK: u8 = 8;
const VERSION_REPLY: u8 = 7;

pub fn run(bytes: &[u8]) -> bool {
    let &[kind, script, ref rest @ ..] = bytes else {
        return false;
    };
    match kind % KINDS {
        QUIC_FRAME => quic_frame(rest),
        BYTES_TO_DEVICE => to_device(rest),
        PACKETS_TO_DEVICE => to_device(&packets(&SOME_ID, rest)),
        BYTES_FROM_DEVICE => from_device(script, |_, _| rest.to_vec()),
        PACKETS_FROM_DEVICE => from_device(script, |id, _| packets(id, rest)),
        _ => from_device(script, |id, request| {
            packet(&[id, &ONLY_PACKET, &rig::seal_reply(rest, request)].concat())
        }),
    }
}

/// A frame that is read encodes to the same bytes.
fn quic_frame(whole: &[u8]) -> bool {
    let mut unread = whole;
    let read = pin!(async {
        let (kind, length) = frame::read_head(&mut unread).await.ok()?;
        let body = frame::read_body(&mut unread, length).await.ok()?;
        Some(frame::encode(kind, &body))
    });
    match read.poll(&mut Context::from_waker(Waker::noop())) {
        Poll::Pending => panic!("a slice never waits"),
        Poll::Ready(None) => false,
        Poll::Ready(Some(again)) => {
            assert_eq!(again, whole);
            true
        }
    }
}

/// After any bytes at all, a clean request still gets its reply.
fn to_device(bytes: &[u8]) -> bool {
    let mut device = SmallSite::new(FRAGMENTS[DEVICE].clone(), 2048);
    let mut replies_to = |bytes: &[u8]| {
        let mut sent = 0;
        for &byte in bytes {
            device.receive(byte, &mut |reply| sent += reply.len());
        }
        sent > 0
    };
    let has_replied = replies_to(bytes);
    let request = rig::seal_request(&[WIRE_VERSION, STATUS_ASK]);
    let clean = packet(&[&SOME_ID[..], &ONLY_PACKET, &request].concat());
    assert!(replies_to(&clean));
    has_replied
}

/// `reply` makes what comes back from each request's id and body.
fn from_device(script: u8, reply: impl Fn(&[u8], &[u8]) -> Vec<u8>) -> bool {
    let mut relay = Relay::new(FakeDevice {
        reply,
        unread: VecDeque::new(),
    });
    let mut sites = rig::sites();
    let answer = |site: usize, request: &[u8]| match site {
        DEVICE => relay.answer(request, &|| true),
        _ => Ok(rig::answer(&mut sites[site], request)),
    };
    play(&mut rig::coordinator(answer), script)
}

struct FakeDevice<F> {
    reply: F,
    unread: VecDeque<u8>,
}

impl<F: Fn(&[u8], &[u8]) -> Vec<u8>> Line for FakeDevice<F> {
    fn write(&mut self, bytes: &[u8]) -> Result<(), Failure> {
        let packet = cobs::decode_vec(&bytes[1..]).expect("a relay sends whole packets");
        let (id, rest) = packet.split_at(SOME_ID.len());
        // The CRC is as long as a message's check, and so comes off in the same way.
        let request = rig::unseal(&rest[ONLY_PACKET.len()..]);
        self.unread = (self.reply)(id, request).into();
        Ok(())
    }

    fn read(&mut self, buffer: &mut [u8]) -> Result<usize, Failure> {
        Ok(self.unread.read(buffer).expect("a queue can be read"))
    }
}

/// Adds a good CRC, and the encoding that a serial line carries.
fn packet(contents: &[u8]) -> Vec<u8> {
    let check = crc::Crc::<u32>::new(&crc::CRC_32_ISCSI).checksum(contents);
    let encoded = cobs::encode_vec(&[contents, &check.to_le_bytes()].concat());
    [&[0], &encoded[..], &[0]].concat()
}

/// Packets with good CRCs, each from a byte of half its length and then its number and body.
fn packets(id: &[u8], mut bytes: &[u8]) -> Vec<u8> {
    let mut out = Vec::new();
    while let Some((&half, rest)) = bytes.split_first() {
        let length = rest.len().min(2 * usize::from(half));
        out.extend(packet(&[id, &rest[..length]].concat()));
        bytes = &rest[length..];
    }
    out
}

pub fn seeds() -> Vec<Vec<u8>> {
    // Half lengths, for `packets`.
    const NUMBER_AND_TWO_BYTES: u8 = 3;
    const THE_REST: u8 = u8::MAX;

    let frame = frame::encode(frame::MESSAGE, b"a message");
    let sent = golden::read("serial.sent");
    let received = golden::read("serial.received");
    let mut seeds = vec![
        [&[QUIC_FRAME, 0], &frame[..]].concat(),
        [&[BYTES_TO_DEVICE, 0], &sent[..]].concat(),
        [&[BYTES_FROM_DEVICE, PLAIN_DISTANCES], &received[..]].concat(),
    ];
    for script in 0..SCRIPTS {
        // The first requests go to the sites in order.
        let RecordedVisit { request, reply, .. } = record(script).swap_remove(DEVICE);
        let in_one = [&[THE_REST], &ONLY_PACKET[..], &request].concat();
        seeds.push([&[PACKETS_TO_DEVICE, 0], &in_one[..]].concat());

        let first = [&[NUMBER_AND_TWO_BYTES], &FIRST_OF_TWO[..], &reply[..2]].concat();
        let second = [&[THE_REST], &SECOND_OF_TWO[..], &reply[2..]].concat();
        seeds.push([&[PACKETS_FROM_DEVICE, script], &first[..], &second].concat());

        // A relay also asks for the fragment's version.
        let with_version = [rig::unseal(&reply), &[VERSION_REPLY], &0_u64.to_le_bytes()].concat();
        seeds.push([&[REPLY_FROM_DEVICE, script], &with_version[..]].concat());
    }
    seeds
}
