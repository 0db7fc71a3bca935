//! Keeps the signatures of input URLs out of a saved job, which lies in the site for anyone to read.
//!
//! Tasks need them all the same, so the job has them encrypted, with a key that never goes into the site.

use std::collections::BTreeMap;
use std::io::{ErrorKind, Write};
use std::path::PathBuf;
use std::{env, fs};

use anyhow::{Context, Result, anyhow, ensure};
use ring::aead::{Aad, CHACHA20_POLY1305, LessSafeKey, NONCE_LEN, Nonce, UnboundKey};
use ring::rand::{self, SystemRandom};
use sha2::{Digest, Sha256};

use super::Resources;
use super::job::Job;
use crate::store;

const VARIABLE: &str = "CLOD_PLAN_KEY";
const SHORTEST_KEY: usize = 16;

/// Takes the secrets out of a job's addresses, and puts them in encrypted.
pub fn seal(job: &mut Job) -> Result<()> {
    for path in job.options.change.remove.iter_mut().filter(|path| store::is_url(path)) {
        *path = store::without_secrets(&path.to_string_lossy()).into();
    }
    let mut signed = BTreeMap::new();
    for input in job.inputs.iter_mut().filter(|input| store::has_secrets(&input.address)) {
        let plain = store::without_secrets(&input.address);
        signed.insert(input.id, std::mem::replace(&mut input.address, plain));
    }
    if signed.is_empty() {
        return Ok(());
    }
    let key = given_key(&job.options.resources).map_or_else(own_key, Ok)?;
    let (mut bytes, nonce) = (serde_json::to_vec(&signed)?, random::<NONCE_LEN>()?);
    let sealed =
        cipher(&key)?.seal_in_place_append_tag(Nonce::assume_unique_for_key(nonce), Aad::empty(), &mut bytes);
    sealed.map_err(|_| anyhow!("cannot encrypt the inputs' signatures"))?;
    job.sealed = [&nonce[..], &bytes].concat();
    Ok(())
}

/// Gives the inputs of a saved job their signed addresses back.
pub fn unseal(job: &mut Job, resources: &Resources) -> Result<()> {
    let Some((nonce, bytes)) = job.sealed.split_first_chunk_mut() else { return Ok(()) };
    let lacking = || {
        format!(
            "the inputs have signed URLs, and this task lacks the key that they were planned with: give it the same \
             {VARIABLE}, or the planner's ~/.clod/plan-key"
        )
    };
    let key = given_key(resources).or_else(|| fs::read_to_string(key_path()?).ok()).with_context(lacking)?;
    let opened = cipher(&key)?.open_in_place(Nonce::assume_unique_for_key(*nonce), Aad::empty(), bytes);
    let mut signed: BTreeMap<u32, String> = serde_json::from_slice(opened.ok().with_context(lacking)?)?;
    job.inputs.iter_mut().for_each(|input| input.signed_address = signed.remove(&input.id));
    Ok(())
}

fn cipher(key: &str) -> Result<LessSafeKey> {
    ensure!(key.trim().len() >= SHORTEST_KEY, "{VARIABLE} must be at least {SHORTEST_KEY} random characters");
    let key = UnboundKey::new(&CHACHA20_POLY1305, &Sha256::digest(key.trim()));
    Ok(LessSafeKey::new(key.expect("a SHA-256 is as long as this cipher's key")))
}

fn given_key(resources: &Resources) -> Option<String> {
    resources.plan_key.clone().or_else(|| env::var(VARIABLE).ok()).filter(|key| !key.is_empty())
}

fn key_path() -> Option<PathBuf> {
    Some(env::home_dir()?.join(".clod").join("plan-key"))
}

/// The user's key, made on first use. Most clusters share the home folder, so their tasks find it.
fn own_key() -> Result<String> {
    let read = || {
        let path = key_path().context("there is no home folder")?;
        if !path.exists() {
            fs::create_dir_all(store::parent(&path))?;
            // Only its owner can read a temporary file.
            let mut file = tempfile::NamedTempFile::new_in(store::parent(&path))?;
            writeln!(file, "{:x}", Sha256::digest(random::<32>()?))?;
            match file.persist_noclobber(&path) {
                Err(failure) if failure.error.kind() != ErrorKind::AlreadyExists => {
                    return Err(failure.error.into());
                }
                _ => {}
            }
        }
        anyhow::Ok(fs::read_to_string(path)?)
    };
    read()
        .with_context(|| format!("cannot keep the key for the inputs' signatures in ~/.clod; set {VARIABLE}"))
}

fn random<const N: usize>() -> Result<[u8; N]> {
    Ok(rand::generate(&SystemRandom::new())
        .map_err(|_| anyhow!("the system gives no random numbers"))?
        .expose())
}
