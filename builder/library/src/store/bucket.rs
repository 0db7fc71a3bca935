//! A store in an S3 bucket, through `object_store`.
//!
//! `object_store` signs, retries and parses, over the blocking client that web hosts use too. Each call
//! drives its future on the caller's own thread, so blocking inside that future holds up no one else.

use std::fmt;
use std::ops::Range;
use std::time::Duration;

use anyhow::{Context, Result, anyhow, ensure};
use bytes::Bytes;
use clod_core::fetch::http::FIRST_WAIT;
use object_store::aws::{AmazonS3, AmazonS3ConfigKey};
use object_store::list::{PaginatedListOptions, PaginatedListStore};
use object_store::path::Path as Key;
use object_store::{
    Attribute, Attributes, BackoffConfig, Error, GetOptions, GetResult, ObjectMeta, ObjectStore,
    ObjectStoreExt, PutMode, PutOptions, RetryConfig, UpdateVersion,
};

use super::http::{Client, TRIES};
use super::keys::{self, Listing, OddKey};
use super::{Changed, Stat, Store, Traffic, aws, media};
use crate::error::RequestFailed;

const DEFAULT_REGION: &str = "us-east-1";

/// The keys under a prefix in a bucket.
pub struct Bucket {
    name: String,
    /// Empty, or ends in a slash.
    prefix: String,
    region: String,
    s3: AmazonS3,
    client: Client,
}

impl Bucket {
    pub fn new(name: &str, prefix: &str) -> Result<Self> {
        let is_name = |byte: u8| byte.is_ascii_alphanumeric() || b".-_".contains(&byte);
        ensure!(!name.is_empty() && name.bytes().all(is_name), "s3://{name} is not the name of a bucket");
        // A signature holds for one host, so a redirect is an answer to report.
        let client = Client::new(false);
        let retry = RetryConfig {
            backoff: BackoffConfig { init_backoff: FIRST_WAIT * 4, ..BackoffConfig::default() },
            max_retries: aws::most_tries().unwrap_or(TRIES + 2).saturating_sub(1) as usize,
            retry_timeout: Duration::from_secs(180),
        };
        let (region, s3) = aws::settings()
            .and_then(|settings| {
                let region = settings.get_config_value(&AmazonS3ConfigKey::Region);
                Ok((
                    region.unwrap_or(DEFAULT_REGION.into()),
                    settings
                        .with_bucket_name(name)
                        .with_retry(retry)
                        .with_http_connector(client.clone())
                        .build()?,
                ))
            })
            .with_context(|| format!("cannot use s3://{name}"))?;
        let prefix = if prefix.is_empty() { String::new() } else { format!("{prefix}/") };
        Ok(Self { name: name.to_owned(), prefix, region, s3, client })
    }

    /// Runs the requests about one file. `None` means that there is no such file.
    fn run<T>(
        &self,
        verb: &str,
        path: &str,
        work: impl AsyncFnOnce(&str) -> Result<T, Error>,
    ) -> Result<Option<T>> {
        let attempt = || {
            let key = format!("{}{path}", self.prefix);
            match tokio::runtime::Builder::new_current_thread().enable_time().build()?.block_on(work(&key)) {
                Ok(value) => Ok(Some(value)),
                Err(error @ Error::NotFound { .. }) if !error.to_string().contains("NoSuchBucket") => {
                    Ok(None)
                }
                Err(error) => Err(self.explain(&error)),
            }
        };
        attempt().with_context(|| RequestFailed(format!("cannot {verb} {self}/{path}")))
    }

    fn explain(&self, error: &Error) -> anyhow::Error {
        let text = error.to_string();
        let element = |name: &str| Some(text.split_once(&format!("<{name}>"))?.1.split_once('<')?.0);
        match element("Code") {
            Some("NoSuchBucket") => anyhow!("there is no bucket named {}", self.name),
            Some(
                code @ ("InvalidAccessKeyId" | "SignatureDoesNotMatch" | "InvalidToken" | "ExpiredToken"),
            ) => {
                anyhow!(
                    "the server refused the credentials ({code}): check AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE"
                )
            }
            Some("AccessDenied") => anyhow!("access is denied to these credentials"),
            Some(code) => anyhow!("the server answered {code}: {}", element("Message").unwrap_or_default()),
            None if text.contains("configured region") => {
                anyhow!("the bucket is in another region: set AWS_REGION")
            }
            None if text.contains("/latest/api/token") => anyhow!(aws::NO_CREDENTIALS),
            None => match text.split_once("HTTP error: ") {
                Some((_, cause)) => anyhow!("the server cannot be reached: {cause}"),
                None => anyhow!(text),
            },
        }
    }

    async fn fetch(&self, key: &str, mut options: GetOptions) -> Result<GetResult, Error> {
        let path = keys::path_of(key).unwrap_or_else(|| {
            let (region, credentials) = (self.region.clone(), self.s3.credentials().clone());
            options.extensions.insert(OddKey { key: key.into(), region, credentials });
            OddKey::placeholder()
        });
        self.s3.get_opts(&path, options).await
    }

    async fn read(&self, key: &str, range: Option<Range<u64>>) -> Result<Bytes, Error> {
        self.fetch(key, GetOptions::new().with_range(range)).await?.bytes().await
    }

    async fn upload(&self, key: &str, bytes: &[u8], mode: PutMode) -> Result<(), Error> {
        let attributes = Attributes::from_iter([
            (Attribute::ContentType, media::content_type(key)),
            (Attribute::CacheControl, media::cache_control(key)),
        ]);
        let options = PutOptions { mode, attributes, ..PutOptions::default() };
        self.s3.put_opts(&Key::parse(key)?, bytes.to_vec().into(), options).await.map(drop)
    }

    fn missing(&self, path: &str) -> String {
        format!("{self}/{path} is not there")
    }
}

impl fmt::Display for Bucket {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        format!("s3://{}/{}", self.name, self.prefix).trim_end_matches('/').fmt(formatter)
    }
}

impl Store for Bucket {
    fn get(&self, path: &str) -> Result<Option<Vec<u8>>> {
        self.run("read", path, async |key| Ok(self.read(key, None).await?.into()))
    }

    fn get_range(&self, path: &str, range: Range<u64>) -> Result<Vec<u8>> {
        self.get_range_of(path, range, None)
    }

    fn get_range_of(&self, path: &str, range: Range<u64>, expected: Option<&Stat>) -> Result<Vec<u8>> {
        if range.is_empty() {
            return Ok(Vec::new());
        }
        let answer = self.run("read", path, async |key| {
            let found = self.fetch(key, GetOptions::new().with_range(Some(range.clone()))).await?;
            Ok((stat(&found.meta), found.bytes().await?))
        })?;
        let (found, bytes) = answer.with_context(|| self.missing(path))?;
        ensure!(expected.is_none_or(|expected| *expected == found), Changed);
        let (end, length) = (range.end, range.start + bytes.len() as u64);
        ensure!(end == length, "{self}/{path} is cut short: {end} bytes are needed, but it has {length}");
        Ok(bytes.into())
    }

    fn stat(&self, path: &str) -> Result<Option<Stat>> {
        self.run("read", path, async |key| match self.fetch(key, GetOptions::new().with_head(true)).await {
            // The answer to HEAD has no body to say whether the file, the bucket or the key is wrong.
            Err(error @ (Error::NotFound { .. } | Error::PermissionDenied { .. })) => {
                self.read(key, Some(0..1)).await.and(Err(error))
            }
            found => Ok(stat(&found?.meta)),
        })
    }

    fn put(&self, path: &str, bytes: &[u8]) -> Result<()> {
        let written =
            self.run("write", path, async |key| self.upload(key, bytes, PutMode::Overwrite).await)?;
        written.with_context(|| self.missing(""))
    }

    fn replace(&self, path: &str, expected: Option<&[u8]>, bytes: &[u8]) -> Result<bool> {
        let written = self.run("write", path, async |key| {
            let mut mode = PutMode::Create;
            if let Some(expected) = expected {
                let found = self.fetch(key, GetOptions::new()).await?;
                mode = PutMode::Update(UpdateVersion { e_tag: found.meta.e_tag.clone(), version: None });
                if found.bytes().await? != expected {
                    return Ok(false);
                }
            }
            match self.upload(key, bytes, mode).await {
                // A retry finds the file changed when it was the answer to the first try that got lost.
                Err(Error::Precondition { .. } | Error::AlreadyExists { .. }) => {
                    Ok(self.read(key, None).await? == bytes)
                }
                outcome => outcome.map(|()| true),
            }
        })?;
        Ok(written == Some(true))
    }

    fn list(&self, folder: &str) -> Result<Vec<String>> {
        Ok(self.list_stats(folder)?.into_iter().map(|(path, _)| path).collect())
    }

    fn list_stats(&self, folder: &str) -> Result<Vec<(String, Stat)>> {
        let found = self.run("list", folder, async |key| {
            let prefix = if folder.is_empty() { key.to_owned() } else { format!("{key}/") };
            let (mut files, mut options) = (Vec::new(), PaginatedListOptions::default());
            options.extensions.insert(Listing);
            loop {
                let prefix = Some(&*prefix).filter(|prefix| !prefix.is_empty());
                let page = self.s3.list_paginated(prefix, options.clone()).await?;
                files.extend(page.result.objects);
                options.page_token = page.page_token.filter(|token| !token.is_empty());
                if options.page_token.is_none() {
                    return Ok(files);
                }
            }
        })?;
        let entry = |file: &ObjectMeta| {
            // Consoles mark a folder with a key that ends in a slash.
            let key = Some(Listing::key(&file.location)).filter(|key| !key.ends_with('/'))?;
            Some((key.strip_prefix(&self.prefix)?.to_owned(), stat(file)))
        };
        Ok(found.iter().flatten().filter_map(entry).collect())
    }

    fn delete(&self, path: &str) -> Result<()> {
        self.run("delete", path, async |key| self.s3.delete(&Key::parse(key)?).await).map(drop)
    }

    fn traffic(&self) -> Traffic {
        self.client.traffic()
    }
}

fn stat(file: &ObjectMeta) -> Stat {
    // Listings and headers differ in whether they quote the tag.
    Stat { size: file.size, version: file.e_tag.as_deref().unwrap_or_default().trim_matches('"').to_owned() }
}
