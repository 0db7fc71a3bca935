//! Finds the settings for a bucket where the AWS command line looks for them.
//!
//! `object_store` reads the environment and knows the roles of containers and instances. This adds the
//! profiles in `~/.aws`, which is where most people keep their keys.

use std::collections::HashMap;
use std::env;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use object_store::aws::{AmazonS3Builder, AmazonS3ConfigKey as Key};
use ureq::http::Uri;
use url::Url;

use super::{check_web_url, is_url, without_secrets};

/// The standard settings: the environment first, then the profile.
pub fn settings() -> Result<AmazonS3Builder> {
    let mut builder = AmazonS3Builder::from_env();
    let has =
        |builder: &AmazonS3Builder, key| builder.get_config_value(&key).is_some_and(|value| value != "false");
    let mut wanted = vec![("region", Key::Region), ("endpoint_url", Key::Endpoint)];
    // Keys come as a set: never a secret from one place and a token from another.
    if !has(&builder, Key::AccessKeyId) {
        wanted.push(("aws_access_key_id", Key::AccessKeyId));
        wanted.push(("aws_secret_access_key", Key::SecretAccessKey));
        wanted.push(("aws_session_token", Key::Token));
    }
    let profile = profile()?;
    for (name, key) in wanted {
        if let Some(value) = profile.get(name).filter(|_| !has(&builder, key)) {
            builder = builder.with_config(key, value);
        }
    }

    check(&builder)?;

    let ways_in = [
        Key::AccessKeyId,
        Key::SkipSignature,
        Key::WebIdentityTokenFile,
        Key::ContainerCredentialsRelativeUri,
        Key::ContainerCredentialsFullUri,
    ];
    let may_ask_instance = profile_name().is_none()
        && !env::var("AWS_EC2_METADATA_DISABLED").is_ok_and(|value| value.eq_ignore_ascii_case("true"));
    ensure!(may_ask_instance || ways_in.into_iter().any(|key| has(&builder, key)), NO_CREDENTIALS);
    Ok(builder)
}

/// `object_store` panics on a setting that cannot stand in a URL or a header.
fn check(builder: &AmazonS3Builder) -> Result<()> {
    let endpoints = [
        Key::Endpoint,
        Key::S3Endpoint,
        Key::StsEndpoint,
        Key::MetadataEndpoint,
        Key::ContainerCredentialsFullUri,
    ];
    for endpoint in endpoints.iter().filter_map(|key| builder.get_config_value(key)) {
        if is_url(&endpoint) {
            check_web_url(&endpoint).context("the endpoint is not an http(s):// URL")?;
        }
        let is_web = |url: Url| matches!(url.scheme(), "http" | "https");
        ensure!(
            endpoint.parse::<Uri>().is_ok() && Url::parse(&endpoint).is_ok_and(is_web),
            "the endpoint {:?} is not an http(s):// URL",
            without_secrets(&endpoint)
        );
    }
    let region = builder.get_config_value(&Key::Region).unwrap_or_default();
    let is_name = region.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte));
    ensure!(is_name, "{region:?} is not the name of a region");
    for (key, name) in [(Key::AccessKeyId, "access key"), (Key::Token, "session token")] {
        let value = builder.get_config_value(&key).unwrap_or_default();
        ensure!(
            value.bytes().all(|byte| byte.is_ascii_graphic()),
            "the {name} has a space or a line end in it"
        );
    }
    Ok(())
}

pub const NO_CREDENTIALS: &str = "no AWS credentials were found. Set AWS_ACCESS_KEY_ID and \
    AWS_SECRET_ACCESS_KEY (`aws configure export-credentials --format env` prints them), or \
    AWS_SKIP_SIGNATURE=true for a public bucket";

/// How often a request may be tried, if the user has said.
pub fn most_tries() -> Option<u32> {
    env::var("AWS_MAX_ATTEMPTS").ok()?.parse().ok()
}

fn profile_name() -> Option<String> {
    env::var("AWS_PROFILE").ok().filter(|name| !name.is_empty())
}

fn profile() -> Result<HashMap<String, String>> {
    let read = |variable, name| {
        let path = env::var_os(variable).map(PathBuf::from);
        let path = path.or_else(|| Some(env::home_dir()?.join(".aws").join(name)));
        path.and_then(|path| crate::text::read(&path).ok()).unwrap_or_default()
    };
    let named = profile_name();
    let name = named.as_deref().unwrap_or("default");
    let mut settings = section(&read("AWS_CONFIG_FILE", "config"), name);
    settings.extend(section(&read("AWS_SHARED_CREDENTIALS_FILE", "credentials"), name));
    ensure!(named.is_none() || !settings.is_empty(), "AWS_PROFILE is {name}, but there is no such profile");
    Ok(settings)
}

/// The `key = value` lines under `[name]` or `[profile name]`.
fn section(text: &str, name: &str) -> HashMap<String, String> {
    let mut settings = HashMap::new();
    let mut inside = false;
    for line in text.lines().map(str::trim) {
        if let Some((title, _)) = line.strip_prefix('[').and_then(|rest| rest.split_once(']')) {
            inside = title.trim().trim_start_matches("profile ").trim() == name;
        } else if let Some((key, value)) = line.split_once('=').filter(|_| inside) {
            settings.insert(key.trim().to_lowercase(), value.trim().to_owned());
        }
    }
    settings
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_endpoint_has_a_port_past_65535() {
        for key in [Key::Endpoint, Key::S3Endpoint, Key::StsEndpoint, Key::ContainerCredentialsFullUri] {
            let with = |url| check(&AmazonS3Builder::new().with_config(key, url));
            assert!(with("http://localhost:65535").is_ok());
            let message = format!("{:#}", with("http://ann:secret@localhost:65536").unwrap_err());
            assert!(message.contains("port") && !message.contains("secret"), "{message}");
        }
    }
}
