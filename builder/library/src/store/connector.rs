//! Sends the requests of `object_store` through our own HTTP client.

use std::io::Read;

use bytes::Bytes;
use http_body_util::BodyExt;
use object_store::client::{
    HttpClient, HttpConnector, HttpError, HttpErrorKind, HttpRequest, HttpResponse, HttpService,
};
use object_store::{ClientOptions, Error};
use ureq::http::{Method, Request, Response};

use super::http::{Client, is_transient};
use super::keys::{Listing, OddKey};

impl HttpConnector for Client {
    fn connect(&self, _: &ClientOptions) -> Result<HttpClient, Error> {
        Ok(HttpClient::new(self.clone()))
    }
}

#[async_trait::async_trait]
impl HttpService for Client {
    async fn call(&self, mut request: HttpRequest) -> Result<HttpResponse, HttpError> {
        let lasting =
            |error: anyhow::Error| HttpError::new(HttpErrorKind::Unknown, std::io::Error::other(error));
        if let Some(key) = request.extensions_mut().remove::<OddKey>() {
            key.redirect(&mut request).await.map_err(lasting)?;
        }
        let is_listing = request.extensions().get::<Listing>().is_some();
        let (head, body) = request.into_parts();
        let body: Bytes = body.collect().await?.to_bytes();
        let exchange = || {
            let response = if matches!(head.method, Method::PUT | Method::POST) {
                self.send(Request::from_parts(head, &body[..]))?
            } else {
                self.send(Request::from_parts(head, ()))?
            };
            let (head, mut body) = response.into_parts();
            let mut bytes = Vec::new();
            body.read_to_end(&mut bytes)?;
            Ok((head, bytes))
        };
        let (head, mut bytes) = exchange().map_err(|error: ureq::Error| {
            // Every request that a store sends is safe to repeat.
            HttpError::new(
                if is_transient(&error) { HttpErrorKind::Request } else { HttpErrorKind::Unknown },
                error,
            )
        })?;
        if is_listing && head.status.is_success() {
            bytes = Listing::escape(&bytes).map_err(lasting)?;
        }
        Ok(Response::from_parts(head, bytes.into()))
    }
}
