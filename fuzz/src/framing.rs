//! Both ends of a serial line, and QUIC's stream frames. The first two bytes say which, and how.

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

use crate::rig::{self, FRAGMENTS, SCRIPTS};

const LAST: [u8; 4] = [0, 0, 0, 0x80];

pub fn run(bytes: &[u8]) -> bool {
    let &[kind, script, ref rest @ ..] = bytes else {
        return false;
    };
    match kind % 6 {
        0 => stream(rest),
        1 => to_device(rest),
        2 => to_device(&packets(&[0, 0], rest)),
        3 => from_device(script, |_, _| rest.to_vec()),
        4 => from_device(script, |id, _| packets(id, rest)),
        _ => from_device(script, |id, request| {
            packet(&[id, &LAST, &rig::seal_reply(rest, request)].concat())
        }),
    }
}

fn stream(mut bytes: &[u8]) -> bool {
    let whole = bytes;
    let read = pin!(async {
        let (kind, length) = frame::read_head(&mut bytes).await?;
        frame::read_body(&mut bytes, length)
            .await
            .map(|body| frame::encode(kind, &body))
    });
    let Poll::Ready(outcome) = read.poll(&mut Context::from_waker(Waker::noop())) else {
        panic!("a slice never waits")
    };
    outcome.inspect(|again| assert_eq!(again, whole)).is_ok()
}

fn packet(checked: &[u8]) -> Vec<u8> {
    let check = crc::Crc::<u32>::new(&crc::CRC_32_ISCSI).checksum(checked);
    [
        &[0],
        &cobs::encode_vec(&[checked, &check.to_le_bytes()].concat())[..],
        &[0],
    ]
    .concat()
}

/// Packets with good CRCs, each from a byte of half its length and then its number and body.
fn packets(id: &[u8], mut bytes: &[u8]) -> Vec<u8> {
    let mut line = Vec::new();
    while let Some(&half) = bytes.split_off_first() {
        let piece = bytes
            .split_off(..bytes.len().min(2 * usize::from(half)))
            .unwrap_or_default();
        line.extend(packet(&[id, piece].concat()));
    }
    line
}

/// After any bytes at all, a clean request still gets its reply.
fn to_device(line: &[u8]) -> bool {
    let mut device = SmallSite::new(FRAGMENTS[2].clone(), 2048);
    let mut feed = |bytes: &[u8]| {
        let mut sent = 0;
        bytes
            .iter()
            .for_each(|&byte| device.receive(byte, &mut |bytes| sent += bytes.len()));
        sent > 0
    };
    let replied = feed(line);
    assert!(feed(&packet(
        &[&[0, 0], &LAST[..], &rig::seal(&[1, 8], 0)].concat()
    )));
    replied
}

/// A line on which a function of each request's id and body makes what comes back.
struct Faked<F>(F, VecDeque<u8>);

impl<F: Fn(&[u8], &[u8]) -> Vec<u8>> Line for Faked<F> {
    fn write(&mut self, bytes: &[u8]) -> Result<(), Failure> {
        let packet = cobs::decode_vec(&bytes[1..]).expect("a relay sends whole packets");
        self.1 = self.0(&packet[..2], rig::unseal(&packet[6..])).into();
        Ok(())
    }

    fn read(&mut self, buffer: &mut [u8]) -> Result<usize, Failure> {
        Ok(self.1.read(buffer).expect("a queue can be read"))
    }
}

fn from_device(script: u8, reply: impl Fn(&[u8], &[u8]) -> Vec<u8>) -> bool {
    let (mut relay, mut sites) = (
        Relay::new(Faked(reply, VecDeque::new())),
        FRAGMENTS.each_ref().map(rig::site),
    );
    let answer = |site: usize, request: &[u8]| match site {
        2 => relay.answer(request, &|| true),
        _ => Ok(rig::answer(&mut sites[site], request)),
    };
    rig::play(&mut rig::coordinator(answer), script)
}

pub fn seeds() -> Vec<Vec<u8>> {
    let mut seeds = vec![
        [&[0, 0], &frame::encode(frame::MESSAGE, b"a message")[..]].concat(),
        [&[1, 0], &golden::read("serial.sent")[..]].concat(),
        [&[3, 4], &golden::read("serial.received")[..]].concat(),
    ];
    for script in 0..SCRIPTS {
        let (_, request, reply) = rig::record(script).swap_remove(2);
        seeds.push([&[2, 0, 255], &LAST[..], &request].concat());
        seeds.push(
            [
                &[4, script, 3, 0, 0, 0, 0],
                &reply[..2],
                &[255, 1, 0, 0, 0x80],
                &reply[2..],
            ]
            .concat(),
        );
        // A relay also asks for the fragment's version.
        seeds.push([&[5, script], rig::unseal(&reply), &[7], &[0; 8]].concat());
    }
    seeds
}
