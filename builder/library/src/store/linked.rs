//! The files that the first file of a dataset links to, in its folder or anywhere else.
//!
//! A password or a signed query in its address goes with requests to the same origin, and to no other.

use std::collections::HashMap;
use std::fmt;
use std::ops::Range;
use std::path::Path;
use std::sync::{Arc, Mutex};

use anyhow::{Context, Result, anyhow, bail};
use clod_core::parallel::lock;

use super::{Folder, Store, Traffic, Url, open_file, parent, web, without_secrets};

/// A store whose paths are links from one file.
pub(crate) struct Linked {
    address: String,
    /// By the address of the folder, with its query.
    stores: Mutex<HashMap<String, Arc<dyn Store>>>,
}

impl Linked {
    pub fn from(address: &str) -> Self {
        Self { address: address.into(), stores: Mutex::default() }
    }

    /// The link to the first file itself.
    pub fn name(&self) -> &str {
        let local =
            || Path::new(&self.address).file_name().and_then(|name| name.to_str()).unwrap_or_default();
        Url::of(self.address.as_ref()).map_or_else(local, |url| url.split_name().1)
    }

    /// The address that a link leads to.
    pub fn resolve(&self, link: &str) -> Result<String> {
        let (base, target) = (Url::of(self.address.as_ref()), Url::of(link.as_ref()));
        match (base, target) {
            _ if link == self.name() => Ok(self.address.clone()),
            // Another's catalogue has no claim on this user's keys.
            (Some(base), Some(target)) if base.is_web() && target.is_bucket() => {
                Ok(format!("https://s3.amazonaws.com/{}/{}", target.host, escaped(target.path)))
            }
            (Some(base), _) if base.is_web() => on_the_web(base, link),
            (_, Some(target)) if target.is_web() || target.is_bucket() => Ok(link.into()),
            (Some(base), None) => {
                let url = url::Url::parse("s3://bucket/")?.join(&escaped(base.path))?.join(&escaped(link))?;
                Ok(format!("s3://{}{}", base.host, web::decode(url.path())))
            }
            (None, None) => Ok(on_disk(parent(self.address.as_ref()), &link.replace('\\', "/"))),
            (None, Some(target)) if target.scheme == "file" => Ok(format!("/{}", web::decode(target.path))),
            _ => Err(not_followed(link)),
        }
    }

    /// The store that holds the file at a link, and the file's name in it.
    pub fn locate(&self, link: &str) -> Result<(Arc<dyn Store>, String)> {
        let address = self.resolve(link)?;
        let (path, url) = (Path::new(&address), Url::of(address.as_ref()));
        let (folder, name) = match url.map(Url::split_name) {
            Some((folder, name)) if folder.is_web() => {
                (folder.without_query() + "?" + folder.query, web::decode(name))
            }
            Some((folder, name)) => (folder.without_query(), name.into()),
            None => (
                parent(path).display().to_string(),
                path.file_name().unwrap_or_default().display().to_string(),
            ),
        };
        let mut stores = lock(&self.stores);
        if !stores.contains_key(&folder) {
            let store = if url.is_some() { open_file(&address)?.0 } else { Arc::new(Folder::new(&folder)) };
            stores.insert(folder.clone(), store);
        }
        Ok((stores[&folder].clone(), name))
    }

    fn read_only(&self) -> anyhow::Error {
        anyhow!("{self} is read in place, and is no site")
    }
}

fn escaped(key: &str) -> String {
    percent_encoding::utf8_percent_encode(key, web::IN_NAMES).to_string()
}

fn not_followed(link: &str) -> anyhow::Error {
    anyhow!("the link to {} is not followed: it must be relative, http(s):// or s3://", without_secrets(link))
}

/// STAC has its links percent-encoded, and a VPC as the paths that they are.
fn on_disk(folder: &Path, link: &str) -> String {
    let (plain, decoded) = (folder.join(link), folder.join(web::decode(link)));
    if plain != decoded && !plain.exists() && decoded.exists() { decoded } else { plain }
        .to_string_lossy()
        .into()
}

fn on_the_web(base: Url, link: &str) -> Result<String> {
    let from = url::Url::parse(base.whole)?;
    let mut to = from.join(link).with_context(|| format!("{} is not a valid link", without_secrets(link)))?;
    if !matches!(to.scheme(), "http" | "https") {
        bail!(not_followed(link));
    }
    to.set_fragment(None);
    let is_home = to.origin() == from.origin();
    if is_home && to.username().is_empty() {
        // Only a URL without a host refuses these.
        let _ = (to.set_username(from.username()), to.set_password(from.password()));
    }
    let is_signed = is_home && to.query().is_none() && !base.query.is_empty();
    Ok(if is_signed { format!("{to}?{}", base.query) } else { to.into() })
}

impl fmt::Display for Linked {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        without_secrets(&self.address).fmt(out)
    }
}

impl Store for Linked {
    /// A file that is linked to must be there.
    fn get(&self, link: &str) -> Result<Option<Vec<u8>>> {
        let (store, name) = self.locate(link)?;
        store.get(&name)?.with_context(|| format!("{store}/{name} is missing")).map(Some)
    }

    /// Of a file that ends too soon it gives the rest, so that the reader can tell what is lacking.
    fn get_range(&self, link: &str, range: Range<u64>) -> Result<Vec<u8>> {
        let (store, name) = self.locate(link)?;
        store.get_range(&name, range.clone()).or_else(|error| match web::has_given_up(&error) {
            true => Err(error),
            false => match store.size(&name) {
                Ok(Some(size)) if size < range.end => store.get_range(&name, range.start.min(size)..size),
                Ok(None) => bail!("{store}/{name} is missing"),
                _ => Err(error),
            },
        })
    }

    fn put(&self, _: &str, _: &[u8]) -> Result<()> {
        Err(self.read_only())
    }

    fn list(&self, _: &str) -> Result<Vec<String>> {
        Err(self.read_only())
    }

    fn delete(&self, _: &str) -> Result<()> {
        Err(self.read_only())
    }

    fn traffic(&self) -> Traffic {
        let add = |sum: Traffic, it: Traffic| Traffic {
            requests: sum.requests + it.requests,
            bytes: sum.bytes + it.bytes,
        };
        lock(&self.stores).values().map(|store| store.traffic()).fold(Traffic::default(), add)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn secrets_stay_with_their_origin() {
        let signed = Linked::from("https://me:pw@a.example/x/all.vpc?sig=a%2Bb");
        for (link, address) in [
            ("all.vpc", "https://me:pw@a.example/x/all.vpc?sig=a%2Bb"),
            ("../y/t.laz", "https://me:pw@a.example/y/t.laz?sig=a%2Bb"),
            ("https://a.example/t.laz?own=1", "https://me:pw@a.example/t.laz?own=1"),
            ("https://a.example:444/t.laz", "https://a.example:444/t.laz"),
            ("http://a.example/t.laz", "http://a.example/t.laz"),
            ("//b.example/t.laz", "https://b.example/t.laz"),
            ("s3://open/a b.laz", "https://s3.amazonaws.com/open/a%20b.laz"),
        ] {
            assert_eq!(signed.resolve(link).unwrap(), address);
        }
        assert!(signed.resolve("file:///t.laz").is_err());
        assert_eq!(Linked::from("s3://b/x/all.vpc").resolve("../y/a#b.laz").unwrap(), "s3://b/y/a#b.laz");
        assert!(Linked::from("s3://b/all.vpc").resolve("file:///t.laz").is_err());
    }
}
