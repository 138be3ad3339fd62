//! Finds the Docker engine, and connects to it.

use std::time::Duration;

use anyhow::{Context, Result};
use bollard::errors::Error;
use bollard::{BollardRequest, Docker};

const USUAL_SOCKET: &str = "unix:///var/run/docker.sock";
const REGISTRY_LOGIN: &str = "x-registry-auth";

pub(super) async fn open() -> Result<Docker> {
    let address = address(std::env::var("DOCKER_HOST").ok());
    let connected = async { Docker::connect_with_host(&address)?.negotiate_version().await };
    let connected = tokio::time::timeout(Duration::from_secs(15), connected)
        .await
        .unwrap_or(Err(Error::RequestTimeoutError));
    let docker = connected
        .with_context(|| format!("no Docker engine answers at {address} ({})", advice(&address)))?;
    Ok(docker.with_request_modifier(with_login_in_base64url))
}

/// As for the `docker` command, an empty variable is no variable.
fn address(variable: Option<String>) -> String {
    variable.filter(|address| !address.is_empty()).unwrap_or_else(|| USUAL_SOCKET.into())
}

fn advice(address: &str) -> &'static str {
    match address.starts_with("unix://") {
        true => "start it, join the `docker` group, or set DOCKER_HOST",
        false => {
            "DOCKER_HOST must be unix://, or tcp:// without TLS; `ssh -L` can forward a socket"
        }
    }
}

/// The engine reads base64url, and bollard writes plain base64, which spoils some passwords.
fn with_login_in_base64url(mut request: BollardRequest) -> BollardRequest {
    if let Some(login) = request.headers_mut().get_mut(REGISTRY_LOGIN)
        && let Ok(plain) = login.to_str()
        && let Ok(mended) = plain.replace('+', "-").replace('/', "_").parse()
    {
        *login = mended;
    }
    request
}

#[cfg(test)]
mod tests {
    use base64::prelude::{BASE64_STANDARD, BASE64_URL_SAFE, Engine as _};

    use super::*;

    #[test]
    fn an_empty_docker_host_means_the_usual_socket() {
        assert_eq!([None, Some(String::new())].map(address), [USUAL_SOCKET; 2]);
        assert_eq!(address(Some("unix:///elsewhere".into())), "unix:///elsewhere");
    }

    #[test]
    fn a_registry_login_is_sent_in_base64url() {
        let login = r#"{"password":"???~~~"}"#;
        let plain = BASE64_STANDARD.encode(login);
        assert!(plain.contains('+') && plain.contains('/'));
        let mut request = BollardRequest::new(bollard::body_full(Default::default()));
        request.headers_mut().insert(REGISTRY_LOGIN, plain.parse().unwrap());
        let sent = with_login_in_base64url(request);
        assert_eq!(sent.headers()[REGISTRY_LOGIN], BASE64_URL_SAFE.encode(login));
    }
}
