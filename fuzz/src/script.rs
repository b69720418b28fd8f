//! A coordinator's every kind of call, each picked by a number.

use std::{ops::ControlFlow, sync::LazyLock};

use farreach_core::{Change, Conditions, Coordinator, Form, ListQuery, Query, Transport, Writer};

use crate::rig;

/// Six kinds of question, each under the four [`CONDITIONS`], and three calls that manage.
pub const SCRIPTS: u8 = 27;

/// The script that asks for distances, with no conditions.
pub const PLAIN_DISTANCES: u8 = 4;

/// The number of the writer that makes changes.
pub const WRITER: u8 = 7;

const FORMS: [Form; 3] = [Form::Smaller, Form::Reduced, Form::Flat];

static CONDITIONS: LazyLock<[Conditions; 4]> = LazyLock::new(|| {
    let via = Conditions::new().via("(A | !A _)*".parse().expect("it is valid"));
    let both = via.clone().edges("(p | ^q)*".parse().expect("it is valid"));
    [
        Conditions::new(),
        Conditions::new().weighted().within(400),
        via,
        both.within(30),
    ]
});

/// Makes one of [`SCRIPTS`] kinds of call. Says whether it came to a result.
pub fn play(coordinator: &mut Coordinator<impl Transport>, script: u8) -> bool {
    let script = usize::from(script % SCRIPTS);
    let conditions = CONDITIONS[script % CONDITIONS.len()].clone();
    let query = Query::new("Ann", "vault").with_conditions(conditions.clone());
    let writer = &mut Writer::new(WRITER.into(), |_| {});
    coordinator.set_form(FORMS[script % FORMS.len()]);
    match script {
        0..4 => coordinator
            .ask(&query)
            .is_ok_and(|answer| answer.known().is_some()),
        4..8 => {
            let distances = coordinator.distances(&[query, Query::new("12", "hub")]);
            distances.iter().all(Result::is_ok)
        }
        8..12 => coordinator.path(&query).is_ok(),
        12..16 => coordinator.explain(&query, 50).is_ok(),
        16..20 => {
            let query = ListQuery::reached_from("hub").with_conditions(conditions);
            let each = |_: &str| ControlFlow::Continue(());
            coordinator.list(&query, each).is_ok()
        }
        20..24 => {
            let query = ListQuery::reaching("gate").with_conditions(conditions);
            coordinator.count(&query).is_ok()
        }
        24 => coordinator.status().iter().all(Result::is_ok),
        25 => coordinator.link_making_leaves(writer).is_ok(),
        _ => {
            let changes = [
                Change::add_edge("Bo", "Ann", Some("q"), None),
                Change::set_labels("12", &["C"]),
                Change::remove_node("gate"),
                Change::remove_edge("Ann", "10", None),
            ];
            coordinator.update(writer, &changes).is_ok()
        }
    }
}

pub struct RecordedVisit {
    pub site: usize,
    pub request: Vec<u8>,
    pub reply: Vec<u8>,
}

/// Every request and reply of a script, in order.
pub fn record(script: u8) -> Vec<RecordedVisit> {
    let mut sites = rig::sites();
    let mut visits = Vec::new();
    let recorder = |site: usize, request: &[u8]| {
        let reply = rig::answer(&mut sites[site], request);
        visits.push(RecordedVisit {
            site,
            request: request.to_vec(),
            reply: reply.clone(),
        });
        Ok(reply)
    };
    assert!(play(&mut rig::coordinator(recorder), script));
    visits
}
