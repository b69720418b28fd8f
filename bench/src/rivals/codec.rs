//! Varints and gaps. Rivals trust their input.

use crate::{whole::Automaton, workload::Class};

#[inline]
pub fn put(out: &mut Vec<u8>, value: impl Into<u64>) {
    let mut value = value.into();
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}

#[inline]
pub fn take(bytes: &mut &[u8]) -> u64 {
    let (mut value, mut shift) = (0, 0);
    while let Some(&byte) = bytes.split_off_first() {
        value |= u64::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            break;
        }
        shift += 7;
    }
    value
}

/// Nodes in ascending order, each with a value unless the class needs none.
pub fn put_nodes(out: &mut Vec<u8>, nodes: &[(u32, u64)], class: &Class) {
    put(out, nodes.len() as u64);
    nodes.iter().fold(0, |before, &(node, value)| {
        put(out, node - before);
        has_values(class).then(|| put(out, value));
        node
    });
}

pub fn take_nodes(bytes: &mut &[u8], class: &Class, mut each: impl FnMut(u32, u64)) {
    (0..take(bytes)).fold(0, |before, _| {
        let node = before + take(bytes) as u32;
        each(node, if has_values(class) { take(bytes) } else { 1 });
        node
    });
}

fn has_values(class: &Class) -> bool {
    class.bound.is_some() || class.automaton.is_some()
}

pub fn put_class(out: &mut Vec<u8>, class: &Class) {
    put(
        out,
        class.bound.map_or(0, |bound| (bound + 1) << 1) | u64::from(class.weighted),
    );
    put(
        out,
        class
            .automaton
            .as_ref()
            .map_or(0, |automaton| automaton.next.len() as u64),
    );
    if let Some(Automaton {
        next,
        takes,
        accepting,
    }) = &class.automaton
    {
        next.iter()
            .chain([accepting])
            .for_each(|&states| put(out, states));
        put_nodes(
            out,
            &(0..)
                .zip(takes.iter().copied())
                .filter(|label| label.1 != 0)
                .collect::<Vec<_>>(),
            class,
        );
    }
}

pub fn take_class(bytes: &mut &[u8]) -> Class {
    let (bound, states) = (take(bytes), take(bytes));
    let automaton = (states > 0).then(|| {
        let (next, accepting, mut takes) = (
            (0..states).map(|_| take(bytes)).collect(),
            take(bytes),
            vec![0; 256],
        );
        take_nodes(bytes, &Class::bounded(), |label, states| {
            takes[label as usize] = states
        });
        Automaton {
            next,
            takes,
            accepting,
        }
    });
    Class::bare((bound >> 1).checked_sub(1), bound & 1 != 0, automaton)
}
