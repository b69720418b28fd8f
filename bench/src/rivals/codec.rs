//! Varints and gaps. Rivals trust their input.

use crate::class::{BitAutomaton, Class, LengthKind};

/// Set in every byte of a varint but the last.
const MORE: u8 = 0x80;
const BITS_PER_BYTE: u32 = 7;

/// A node that walks have come to. The value is a distance under a bound, and otherwise the states
/// that they arrive in.
#[derive(Clone, Copy)]
pub struct RivalArrival {
    pub node: u32,
    pub value: u64,
}

#[inline]
pub fn put(out: &mut Vec<u8>, value: impl Into<u64>) {
    let mut value = value.into();
    while value >= u64::from(MORE) {
        out.push(value as u8 | MORE);
        value >>= BITS_PER_BYTE;
    }
    out.push(value as u8);
}

#[inline]
pub fn take(bytes: &mut &[u8]) -> u64 {
    let mut value = 0;
    let mut shift = 0;
    while let Some(&byte) = bytes.split_off_first() {
        value |= u64::from(byte & !MORE) << shift;
        if byte & MORE == 0 {
            break;
        }
        shift += BITS_PER_BYTE;
    }
    value
}

/// A number, with a flag in its low bit.
#[inline]
pub fn put_flagged(out: &mut Vec<u8>, number: u64, flag: bool) {
    put(out, number << 1 | u64::from(flag));
}

#[inline]
pub fn take_flagged(bytes: &mut &[u8]) -> (u64, bool) {
    let both = take(bytes);
    (both >> 1, both & 1 != 0)
}

/// In zigzag form, so that numbers near 0 are short.
#[inline]
pub fn put_signed(out: &mut Vec<u8>, number: i64) {
    put(out, (number << 1 ^ number >> (i64::BITS - 1)) as u64);
}

#[inline]
pub fn take_signed(bytes: &mut &[u8]) -> i64 {
    let (half, is_negative) = take_flagged(bytes);
    half as i64 ^ -i64::from(is_negative)
}

/// In ascending order of their nodes. Plain reach has one state, so its values are left out.
pub fn put_arrivals(out: &mut Vec<u8>, arrivals: &[RivalArrival], class: &Class) {
    put(out, arrivals.len() as u64);
    let mut previous = 0;
    for arrival in arrivals {
        put(out, arrival.node - previous);
        if !class.is_reach() {
            put(out, arrival.value);
        }
        previous = arrival.node;
    }
}

pub fn take_arrivals(bytes: &mut &[u8], class: &Class, mut each: impl FnMut(RivalArrival)) {
    let mut node = 0;
    for _ in 0..take(bytes) {
        node += take(bytes) as u32;
        let value = if class.is_reach() {
            BitAutomaton::START
        } else {
            take(bytes)
        };
        each(RivalArrival { node, value });
    }
}

pub fn put_class(out: &mut Vec<u8>, class: &Class) {
    let bound_or_zero = class.bound.map_or(0, |bound| bound + 1);
    put_flagged(out, bound_or_zero, class.length == LengthKind::Weight);
    let Some(automaton) = &class.automaton else {
        put(out, 0_u64);
        return;
    };
    put(out, automaton.next.len() as u64);
    for &states in &automaton.next {
        put(out, states);
    }
    put(out, automaton.accepting);

    // Only the labels that take some state, by their gaps.
    let used = || {
        (0_u64..)
            .zip(&automaton.takes)
            .filter(|&(_, &states)| states != 0)
    };
    put(out, used().count() as u64);
    let mut previous = 0;
    for (label, &states) in used() {
        put(out, label - previous);
        put(out, states);
        previous = label;
    }
}

/// As much of a class as a rival's site needs.
pub fn take_class(bytes: &mut &[u8]) -> Class {
    let mut class = Class::reach();
    let (bound_or_zero, is_weighted) = take_flagged(bytes);
    class.bound = bound_or_zero.checked_sub(1);
    if is_weighted {
        class.length = LengthKind::Weight;
    }
    let states = take(bytes);
    if states == 0 {
        return class;
    }
    let mut automaton = BitAutomaton {
        next: (0..states).map(|_| take(bytes)).collect(),
        accepting: take(bytes),
        takes: vec![0; usize::from(u8::MAX) + 1],
    };
    let mut label = 0;
    for _ in 0..take(bytes) {
        label += take(bytes) as usize;
        automaton.takes[label] = take(bytes);
    }
    class.automaton = Some(automaton);
    class
}
