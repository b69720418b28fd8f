//! The steps of one MapReduce job, run by different releases.

use std::fs;

use farreach_tests::golden;

use crate::{
    answers::{all_rules, batch, cases, check_answers},
    program::{Program, both_ways},
};

const JOB: [&str; 4] = ["--sites", "3", "--batch", "queries.jsonl"];

#[test]
#[ignore = "needs the releases' commands"]
fn each_step_reads_what_the_other_release_wrote() {
    both_ways(|first, second| {
        run_job([first, first], [second, second, second], first);
        // The two must also agree on each node's site, and on the names of the requests.
        run_job([first, second], [first, second, first], second);
    });
}

/// `readers` make the records of the edges and of the labels, and each mapper gets one site's.
fn run_job(readers: [&Program; 2], mappers: [&Program; 3], reducer: &Program) {
    let home = tempfile::tempdir().unwrap();
    let home = home.path();
    let cases = cases(&golden::model(), &all_rules());
    fs::write(home.join("queries.jsonl"), batch(&cases)).unwrap();

    let mut records = String::new();
    let inputs = [("edges.csv", &[][..]), ("labels.csv", &["--of-labels"])];
    for (reader, (name, flags)) in readers.into_iter().zip(inputs) {
        let text = fs::read_to_string(golden::path("graph").join(name)).unwrap();
        let args = [&["records", "--sites", "3", "--name", name], flags].concat();
        records += reader.at(home).feed(&args, &text).succeeds();
    }

    let mut partial_answers = String::new();
    for (site, mapper) in mappers.into_iter().enumerate() {
        let key = format!("{site}\t");
        let lines = records.split_inclusive('\n');
        let own: String = lines.filter(|line| line.starts_with(&key)).collect();
        let args = [&["map"], &JOB[..]].concat();
        partial_answers += mapper.at(home).feed(&args, &own).succeeds();
    }

    let args = [&["reduce", "--json"], &JOB[..]].concat();
    let answers = reducer.at(home).feed(&args, &partial_answers);
    check_answers(&answers.objects(), &cases);
}
