//! Works through the asks of one request on a device, within its budget of heap.

use alloc::vec::Vec;
use xxhash_rust::xxh64::xxh64;

use super::{
    search::{Errand, SmallSearch, Stand},
    stream::{Chunks, Counter, Stream},
};
use crate::{
    base::{ByDirection, DecodeError, Direction, Id, Limit, Limits, Sink},
    evaluate::{Crossing, Steps, Tests},
    fragment::{Class, View},
    protocol::{
        Ask, Asks, Bytes, Digest, Part, PlanInUse, Refusal, SiteStatus, Standing, Summary, Term,
        Terms, boundary, is_administrative,
    },
    query::{Measure, Plan, VariableId},
};

/// While they are read, a plan and its tests take at most so much for each byte of the plan, and
/// so much besides.
const HEAP_PER_PLAN_BYTE: u64 = 12;
const HEAP_PER_PLAN: u64 = 192;

/// The classes of labels that are remembered. Any more are spelled out each time.
const REMEMBERED_CLASSES: usize = 32;
/// A longer equation is sent as several rows.
const TERMS_PER_ROW: usize = 32;
/// Something is sent after so many searches, so that a relay does not take the device for dead.
const SEARCHES_PER_FLUSH: u32 = 4;

type Refused = Refusal<'static>;

pub(super) fn respond(
    view: View<'_>,
    limits: &Limits,
    request: &[u8],
    write: &mut dyn FnMut(&[u8]),
) {
    let mut responder = SmallResponder {
        view,
        limits,
        out: Stream::begin(request, write),
    };
    // What has been sent cannot be taken back, but a refusal voids it.
    if let Err(refusal) = responder.each_ask(request) {
        responder.out.put_value(&Part::Refused(refusal));
    }
    responder.out.seal();
}

struct SmallResponder<'a> {
    view: View<'a>,
    limits: &'a Limits,
    out: Stream<'a>,
}

/// The plan in use, and all the heap that goes with it.
struct Workspace {
    plan: Plan,
    tests: Tests,
    search: SmallSearch,
    /// What is left of the budget.
    spare_bytes: u64,
}

impl SmallResponder<'_> {
    fn each_ask(&mut self, request: &[u8]) -> Result<(), Refused> {
        let view = self.view;
        let version = view.version().to_le_bytes();
        let mut in_use = PlanInUse::NotChosen;
        for ask in Asks::open(request)? {
            match ask? {
                Ask::Boundary { held } => self.offer(&[], held, |out| send_boundary(view, out)),
                Ask::Summary { plan, held } => {
                    self.choose(plan.0, &mut in_use);
                    if let PlanInUse::Ready(workspace) = &mut in_use {
                        self.offer(plan.0, held, |out| send_summary(view, workspace, out));
                    }
                }
                Ask::Plan(plan) => self.choose(plan.0, &mut in_use),
                Ask::Ends { from, to, bound } => {
                    if let Some(workspace) = in_use.for_ask()? {
                        self.ends(workspace, from, to, bound)?;
                    }
                }
                Ask::Version => self.out.put_value(&Part::Version(version)),
                Ask::Expect(expected) if expected == version => {}
                Ask::Expect(_) => return Err(Refusal::Changed),
                Ask::Status => self.out.put_value(&SiteStatus::of(view).to_part()),
                // Nothing can change a device, so it lets all writers go on at once.
                Ask::Turn { .. } => self.out.put_value(&Part::Granted {
                    writable: false,
                    hints: false,
                }),
                Ask::Hold { .. } | Ask::Release => {}
                Ask::Edit(_) => return Err(Refusal::ReadOnly),
                Ask::Survey(name) if is_administrative(request) => self.survey(name),
                Ask::Census { .. } => self.out.put_value(&Part::Absent),
                Ask::Reveal { .. }
                | Ask::Probe { .. }
                | Ask::Leg { .. }
                | Ask::List(_)
                | Ask::Survey(_) => {
                    return Err(Refusal::Unsupported);
                }
            }
        }
        Ok(())
    }

    /// Sends a plan's summary, or for the empty key the boundary, unless the coordinator holds it.
    /// The digest is that of what the bytes are made from, so they need not be made to compare it.
    fn offer(&mut self, key: &[u8], held: Option<Digest>, send: impl FnOnce(&mut Chunks<'_, '_>)) {
        let digest = xxh64(key, self.view.version()).to_le_bytes();
        if held == Some(digest) {
            self.out.put_value(&Part::Same);
            return;
        }
        self.out.put_value(&Part::Fresh(digest));
        let mut chunks = Chunks::new(&mut self.out);
        send(&mut chunks);
        chunks.end_chunk();
    }

    fn choose(&mut self, key: &[u8], in_use: &mut PlanInUse<Workspace>) {
        // The old plan's memory is given back first.
        *in_use = PlanInUse::Refused;
        match self.prepare(key) {
            Ok(workspace) => *in_use = PlanInUse::Ready(workspace),
            Err(refusal) => self.out.put_value(&Part::NoSummary(refusal)),
        }
    }

    /// Each thing is counted against the budget before it is allocated.
    fn prepare(&self, key: &[u8]) -> Result<Workspace, Refused> {
        let view = self.view;
        let mut spare_bytes = self.limits.get(Limit::MemoryBytes);
        self.spend(
            &mut spare_bytes,
            HEAP_PER_PLAN_BYTE * key.len() as u64 + HEAP_PER_PLAN,
        )?;
        let plan = Plan::decode(key, self.limits).map_err(|error| match error {
            DecodeError::Memory => self.over_budget(),
            _ => error.into(),
        })?;
        if plan.measure == Measure::Weight {
            return Err(Refusal::Unsupported);
        }
        let tests = Tests::new(view, &plan).map_err(|_| self.over_budget())?;
        let steps = Steps {
            view,
            plan: &plan,
            tests: &tests,
        };
        self.spend(&mut spare_bytes, SmallSearch::heap_bytes(steps))?;
        let search = SmallSearch::new(steps).map_err(|_| self.over_budget())?;
        Ok(Workspace {
            plan,
            tests,
            search,
            spare_bytes,
        })
    }

    fn ends(
        &mut self,
        workspace: &mut Workspace,
        from: Bytes<'_>,
        to: Bytes<'_>,
        bound: Option<u128>,
    ) -> Result<(), Refused> {
        let view = self.view;
        let (source, target) = view.find_pair(from.0, to.0);
        if source.is_none() && target.is_none() {
            self.out.put_value(&Part::Absent);
            return Ok(());
        }
        let Workspace {
            plan,
            tests,
            search,
            spare_bytes,
        } = workspace;
        let ends = ByDirection::new(source, target).map(|end| end.map(|found| found.node));
        let steps = Steps { view, plan, tests };
        // The search counts edges even where the plan does not.
        let bound = plan.decode_bound(if plan.is_measured() { bound } else { None }, view);
        let mut direct = (source == target && plan.takes_empty_walk()).then_some(0);
        let mut spare_bytes = *spare_bytes;
        let mut terms = ByDirection::new(Vec::new(), Vec::new());
        for direction in Direction::BOTH {
            // Nothing can beat a direct walk of length 0.
            if let Some(end) = ends[direction]
                && direct != Some(0)
            {
                let errand = Errand {
                    steps,
                    direction,
                    target: ends.backward,
                    bound: direct.unwrap_or(bound),
                };
                direct = direct.or(search.run(errand, Stand::End(end)));
                let mut size = Counter(0);
                Terms::encode(&mut size, search.terms(plan.unit()), plan);
                self.spend(&mut spare_bytes, size.0 as u64)?;
                terms[direction]
                    .try_reserve_exact(size.0)
                    .map_err(|_| self.over_budget())?;
                Terms::encode(&mut terms[direction], search.terms(plan.unit()), plan);
            }
        }
        self.out.put_value(&Part::Ends {
            roles: Standing::pack(source, target),
            direct,
            first: Bytes(&terms.forward),
            last: Bytes(&terms.backward),
        });
        self.out.flush();
        Ok(())
    }

    fn survey(&mut self, name: &str) {
        let view = self.view;
        let Some(node) = view.find(name.as_bytes()) else {
            self.out.put_value(&Part::Absent);
            return;
        };
        self.out.put_value(&Part::Known {
            role: view.role(node) as u8,
            labels: view.labels(node).count() as u64,
        });
        for label in view.labels(node) {
            self.out.put_value(&Part::Label(label));
        }
    }

    fn spend(&self, spare_bytes: &mut u64, bytes: u64) -> Result<(), Refused> {
        *spare_bytes = spare_bytes.checked_sub(bytes).ok_or(self.over_budget())?;
        Ok(())
    }

    fn over_budget(&self) -> Refused {
        Refusal::Limit(self.limits.exceeded(Limit::MemoryBytes))
    }
}

fn send_boundary(view: View<'_>, out: &mut Chunks<'_, '_>) {
    let mut classes = heapless::Vec::<Class, REMEMBERED_CLASSES>::new();
    boundary::encode(view, out, |class| {
        let known = classes.iter().position(|&known| known == class);
        if known.is_none() {
            // If there is no room, the class is forgotten.
            _ = classes.push(class);
        }
        known
    });
}

/// The flat form, by one search from each entry.
fn send_summary(view: View<'_>, workspace: &mut Workspace, out: &mut Chunks<'_, '_>) {
    let Workspace {
        plan,
        tests,
        search,
        ..
    } = workspace;
    let steps = Steps { view, plan, tests };
    let errand = Errand {
        steps,
        direction: Direction::Forward,
        target: None,
        bound: u64::MAX,
    };
    let mut rows = Summary::begin(out, view, plan, 0);
    let mut searches = 0;
    for left in VariableId::all(view.boundary_count() * plan.state_count() as usize) {
        let (index, state) = plan.node_and_state(left);
        let node = view.boundary_node(index);
        let state = plan.state(state);
        let crossing = Crossing::of_state(view.role(node).is_owned(), plan, state);
        if !crossing.entry || !steps.takes(steps.class(node), state.position) {
            continue;
        }
        search.run(errand, Stand::Between(node, state));
        let mut terms = search
            .terms(plan.unit())
            .filter(|term| term.variable != left)
            .peekable();
        while terms.peek().is_some() {
            let row: heapless::Vec<Term, TERMS_PER_ROW> =
                terms.by_ref().take(TERMS_PER_ROW).collect();
            rows.put(out, left, &row);
        }
        searches += 1;
        if searches % SEARCHES_PER_FLUSH == 0 {
            out.flush();
        }
    }
}
