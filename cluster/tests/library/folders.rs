//! Making site folders, keys and cluster files.

use farreach_cluster::{
    ClusterErrorKind, ClusterFile, NewSite, SiteFolder, create_key, read_fragment, read_key,
};
use farreach_core::{Change, Fragment};

use crate::*;

#[test]
fn a_split_folder_is_replaced_only_by_force_and_never_while_in_use() {
    let folder = split_figure1(SplitOptions::new().with_host("::1").with_port(9000));
    let file = ClusterFile::read(folder.path().join("cluster.toml")).unwrap();
    assert_eq!(file.members()[2].address(), "[::1]:9002");
    assert_eq!(file.key(), Some(folder.path().join("admin.key").as_path()));

    let again = |options| NewCluster::at(&folder, options);
    let forced = SplitOptions::new().with_force();
    let error = again(SplitOptions::new()).unwrap_err();
    assert_eq!(error.kind(), ClusterErrorKind::Occupied);
    let writer = open(&folder, Intent::Change);
    let error = again(forced.clone()).unwrap_err();
    assert_eq!(error.kind(), ClusterErrorKind::InUse);
    drop(writer);

    let split_in_two = |options| {
        let two = Partitioning::new().with_sites(2);
        again(options)?.split(figure1("csv"), &ReadOptions::new(), &two, &mut ignore)
    };
    let error = split_in_two(forced.clone().with_port(65535)).unwrap_err();
    assert_eq!(error.kind(), ClusterErrorKind::Options);
    assert_eq!(open(&folder, Intent::Ask).sites().all().len(), 3);
    let counts = split_in_two(forced.with_port(65534)).unwrap();
    assert_eq!(counts.iter().map(|site| site.edges).sum::<usize>(), 12);
    assert_eq!(open(&folder, Intent::Ask).sites().all(), ["0", "1"]);
}

#[test]
fn a_new_site_says_what_it_lacks() {
    let home = tempfile::tempdir().unwrap();
    let path = home.path().join("north");
    let fragment = read_fragment(figure1("csv"), &ReadOptions::new(), &mut ignore).unwrap();
    let new = || NewSite::at(&path, None);
    let error = new().unwrap().with_listen("7400").unwrap_err();
    assert_eq!(error.kind(), ClusterErrorKind::Options);

    let mut notices = Vec::new();
    let site = new().unwrap().with_listen("0.0.0.0:7400").unwrap();
    let member = site
        .create(&fragment, &mut |notice| notices.push(notice))
        .unwrap();
    assert!(matches!(
        notices[..],
        [
            ClusterNotice::NoAdministrator(_),
            ClusterNotice::UnspecifiedAddress
        ]
    ));
    assert_eq!(SiteFolder::open(&path).unwrap().name(), "north");
    let file = ClusterFile::read(write(&home, "cluster.toml", member.to_toml())).unwrap();
    assert_eq!(file.members(), [member]);
    assert_eq!(new().unwrap_err().kind(), ClusterErrorKind::Occupied);
}

#[test]
fn an_export_has_the_changes_and_a_replacement_drops_them() {
    let folder = split_figure1(SplitOptions::new());
    let change = Change::add_edge("Mark", "Zoe", None, None);
    open(&folder, Intent::Change).update(&[change]).unwrap();
    let site = SiteFolder::open(&ClusterFile::site_folders(&folder).unwrap()[2]).unwrap();
    let exported_has = |node: &str| {
        let mut image = Vec::new();
        site.export(&mut image).unwrap();
        Fragment::open(image)
            .unwrap()
            .nodes()
            .any(|name| name == node)
    };
    assert!(exported_has("Zoe"));

    let edges = write(&folder, "new.csv", "from,to\nYan,Ann\n");
    let fragment = read_fragment(edges, &ReadOptions::new(), &mut ignore).unwrap();
    let mut notices = Vec::new();
    site.replace(fragment, &mut |notice| notices.push(notice))
        .unwrap();
    assert!(matches!(notices[..], [ClusterNotice::NeedsLink]));
    assert!(exported_has("Yan") && !exported_has("Zoe"));
}

#[test]
fn a_damaged_site_is_refused_by_its_file() {
    for name in ["fragment", "journal", "site.toml"] {
        let folder = split_figure1(SplitOptions::new());
        let path = write(&folder, &format!("sites/DC2/{name}"), "damaged");
        let error = Cluster::open(&folder, &ClusterOptions::new(), &mut no_notice).unwrap_err();
        assert_eq!(error.kind(), ClusterErrorKind::Malformed);
        assert_eq!(error.path(), Some(path.as_path()));
    }
}

#[cfg(unix)]
#[test]
fn a_key_is_never_overwritten_and_draws_a_notice_if_exposed() {
    use std::{io::ErrorKind, os::unix::fs::PermissionsExt};

    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("me.key");
    let key = create_key(&path).unwrap();
    let error = create_key(&path).unwrap_err();
    assert_eq!(error.io_error().unwrap().kind(), ErrorKind::AlreadyExists);
    assert_eq!(
        read_key(&path, &mut no_notice).unwrap().public(),
        key.public()
    );

    fs::set_permissions(&path, fs::Permissions::from_mode(0o640)).unwrap();
    let mut notices = Vec::new();
    read_key(&path, &mut |notice| notices.push(notice)).unwrap();
    assert!(matches!(&notices[..], [ClusterNotice::ExposedKey(exposed)] if *exposed == path));
}

#[test]
fn what_was_made_meanwhile_is_not_overwritten() {
    let home = tempfile::tempdir().unwrap();
    let fragment = read_fragment(figure1("csv"), &ReadOptions::new(), &mut ignore).unwrap();
    let [first, second] = [(); 2].map(|()| NewSite::at(home.path().join("site"), None).unwrap());
    first.create(&fragment, &mut ignore).unwrap();
    let error = second.create(&fragment, &mut ignore).unwrap_err();
    assert_eq!(error.kind(), ClusterErrorKind::Occupied);

    let begin = |options| NewCluster::at(home.path().join("cluster"), options);
    let split = |new: NewCluster| {
        new.split(
            figure1("csv"),
            &figure1_reading(),
            &figure1_partitioning(),
            &mut ignore,
        )
    };
    let [first, second] = [(); 2].map(|()| begin(SplitOptions::new()).unwrap());
    split(first).unwrap();
    assert_eq!(
        split(second).unwrap_err().kind(),
        ClusterErrorKind::Occupied
    );
}

#[test]
fn a_cluster_cannot_start_at_port_zero() {
    let home = tempfile::tempdir().unwrap();
    let error = NewCluster::at(&home, SplitOptions::new().with_port(0)).unwrap_err();
    assert_eq!(error.kind(), ClusterErrorKind::Options);
}

#[test]
fn a_writer_acknowledges_nothing_that_a_waiting_replacement_would_discard() {
    let folder = split_figure1(SplitOptions::new());
    let mut writer = open(&folder, Intent::Change);
    writer
        .update(&[Change::add_edge("Ann", "Fred", None, None)])
        .unwrap();
    // What `SiteFolder::replace` leaves behind once it has waited in vain.
    let site = folder.path().join("sites/DC1");
    fs::copy(site.join("fragment"), site.join("fragment.new")).unwrap();
    let error = writer
        .update(&[Change::add_edge("Fred", "Ann", None, None)])
        .unwrap_err();
    assert_eq!(error.kind(), ClusterErrorKind::Sites);
    assert_has(error, "site DC1: a new fragment is waiting");
}
