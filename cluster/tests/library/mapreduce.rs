//! The three MapReduce steps, chained through files.

use std::num::NonZeroU16;

use farreach_cluster::{
    ClusterErrorKind, ConditionSpec,
    mapreduce::{Job, RecordOptions, write_records},
};

use crate::*;

const SITES: NonZeroU16 = NonZeroU16::new(2).unwrap();

fn job(folder: &TempDir) -> Job {
    let batch = write(folder, "batch", "from,to,via\nAnn,Mark,HR*\nAnn,Mark,DB*\n");
    Job::new(batch, ConditionSpec::new(), SITES)
}

fn partial_answers(folder: &TempDir) -> String {
    let edges = RecordOptions::new("edges.csv", ReadOptions::new(), SITES);
    let labels = edges.clone().of_labels();
    let mut records = Vec::new();
    for (ending, options) in [("csv", edges.part()), ("labels.csv", labels)] {
        let input = fs::File::open(figure1(ending)).unwrap();
        write_records(input, &options, &mut records, &mut no_notice).unwrap();
    }
    let mut partials = Vec::new();
    let records = write(folder, "records", records);
    job(folder).map(records, &mut partials).unwrap();
    String::from_utf8(partials).unwrap()
}

fn reduce(folder: &TempDir, partials: &str) -> (Vec<Option<bool>>, Vec<ClusterNotice>) {
    let mut notices = Vec::new();
    let path = write(folder, "partials", partials);
    let mut reducer = job(folder)
        .reduce(path, &mut |notice| notices.push(notice))
        .unwrap();
    let mut answers = Vec::new();
    while let Some(responses) = reducer.solve_next().unwrap() {
        answers.extend(responses.iter().map(|one| one.outcome().known()));
    }
    (answers, notices)
}

#[test]
fn repeated_partial_answers_do_no_harm_and_a_cut_one_makes_unknown() {
    let folder = tempfile::tempdir().unwrap();
    let partials = partial_answers(&folder);
    let (answers, notices) = reduce(&folder, &partials.repeat(2));
    assert_eq!(answers, [Some(true), Some(false)]);
    assert!(notices.is_empty());

    let (answers, notices) = reduce(&folder, &partials[..partials.len() - 9]);
    assert_eq!(answers[0], None);
    assert!(matches!(notices[..], [ClusterNotice::BrokenPartial(2)]));
}

#[test]
fn bad_input_is_named_by_its_line() {
    let folder = tempfile::tempdir().unwrap();
    let records = write(&folder, "records", "0\t[\"site\"]\n2\t[\"site\"]\n");
    let error = job(&folder).map(records, Vec::new()).unwrap_err();
    assert_eq!(error.kind(), ClusterErrorKind::BadRecord);
    assert_eq!(error.to_string(), "record 2: \"2\" is not a site below 2");

    let options = RecordOptions::new("part-0.csv", ReadOptions::new(), SITES);
    let input = "from,to\na,b\nc,\n".as_bytes();
    let error = write_records(input, &options, Vec::new(), &mut no_notice).unwrap_err();
    assert_eq!(error.import_error().unwrap().line(), Some(3));
    assert!(!error.to_string().contains('/'), "{error}");
}
