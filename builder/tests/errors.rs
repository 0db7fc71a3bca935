//! Each kind of error, as a program meets it.

use std::net::{Ipv4Addr, TcpListener};
use std::path::Path;
use std::{fs, thread};

use clod::build::{BuildOptions, build};
use clod::query::{Polytope, Query};
use clod::source::{Input, find};
use clod::{ErrorKind, Progress, Site};

fn kind_of<T>(outcome: Result<T, impl Into<clod::Error>>) -> Option<ErrorKind> {
    outcome.err().map(|error| error.into().kind())
}

fn build_from(input: Input, site: &Path, progress: &Progress) -> clod::Result<u64> {
    Ok(build(vec![input], site, &BuildOptions::default(), progress)?.points)
}

fn scan() -> Input {
    Input::in_memory("scan.xyz", "0 0 1\n1 0 2\n0 1 3\n".into())
}

#[test]
fn a_build_tells_damage_from_change_and_from_being_stopped() -> clod::Result<()> {
    let folder = tempfile::tempdir()?;
    let (site, file, progress) =
        (folder.path().join("site"), folder.path().join("a.xyz"), Progress::hidden());

    let error = build_from(Input::in_memory("cut.las", "LASF".into()), &site, &progress).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::DamagedInput);
    assert!(format!("{error:#}").starts_with("cut.las: it is cut short"), "{error:#}");

    assert_eq!(kind_of(Input::local(&file)), Some(ErrorKind::Io));
    assert_eq!(kind_of(find(std::slice::from_ref(&file))), Some(ErrorKind::Io));
    fs::write(&file, "0 0 1\n")?;
    let input = Input::local(&file)?;
    fs::write(&file, "0 0 1\n1 1 1\n")?;
    assert_eq!(kind_of(build_from(input, &site, &progress)), Some(ErrorKind::InputChanged));

    progress.stop();
    assert_eq!(kind_of(build_from(scan(), &site, &progress)), Some(ErrorKind::Stopped));
    Ok(())
}

#[test]
fn a_query_tells_its_own_faults_from_those_of_the_site() -> clod::Result<()> {
    let folder = tempfile::tempdir()?;
    let count = |query: &Query| {
        Site::open(&folder)?.query(query).try_fold(0, |sum, batch| batch.map(|it| sum + it.points.len()))
    };
    assert_eq!(kind_of(count(&Query::default())), Some(ErrorKind::NoSite));

    build_from(scan(), folder.path(), &Progress::hidden())?;
    assert_eq!(count(&Query::default())?, 3);
    assert_eq!(kind_of(Polytope::parse("z >")), Some(ErrorKind::Usage));
    assert_eq!(kind_of(count(&Query::default().with_columns(["colour"]))), Some(ErrorKind::Usage));

    for pack in fs::read_dir(folder.path().join("packs"))? {
        let pack = pack?.path();
        fs::write(&pack, vec![0; fs::read(&pack)?.len()])?;
    }
    assert_eq!(kind_of(count(&Query::default())), Some(ErrorKind::DamagedSite));
    fs::write(folder.path().join("clod.json"), "{")?;
    assert_eq!(kind_of(count(&Query::default())), Some(ErrorKind::DamagedSite));
    Ok(())
}

#[test]
fn a_host_that_hangs_up_or_refuses_is_a_failure_to_read() -> clod::Result<()> {
    use std::io::{Read, Write};
    for answer in ["", "HTTP/1.1 403 Forbidden\r\nContent-Length: 0\r\nConnection: close\r\n\r\n"] {
        let host = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
        let address = format!("http://{}/", host.local_addr()?);
        thread::spawn(move || {
            for mut client in host.incoming().flatten() {
                let _ = client.read(&mut [0; 4096]).and_then(|_| client.write_all(answer.as_bytes()));
            }
        });
        assert_eq!(kind_of(Site::open(address)), Some(ErrorKind::Io), "{answer}");
    }
    Ok(())
}
