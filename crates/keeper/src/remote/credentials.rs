//! One run's certificates: the controller's, and one that its workers share.

use std::io;
use std::sync::Arc;

use anyhow::Result;
use cachebed_rpc::swarm::WorkerSecret;
use prost::Message;
use rcgen::{
    BasicConstraints, CertificateParams, DnType, ExtendedKeyUsagePurpose, IsCa, Issuer, KeyPair,
};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio_rustls::rustls::client::WantsClientCert;
use tokio_rustls::rustls::crypto::CryptoProvider;
use tokio_rustls::rustls::pki_types::{PrivateKeyDer, ServerName};
use tokio_rustls::rustls::server::WebPkiClientVerifier;
use tokio_rustls::rustls::{ClientConfig, ConfigBuilder, RootCertStore, ServerConfig};
use tokio_rustls::{TlsAcceptor, TlsConnector, client, server};

const CONTROLLER: &str = "controller";

#[derive(Clone)]
pub struct Credentials {
    acceptor: TlsAcceptor,
    /// What a worker needs to be let in.
    pub secret: Vec<u8>,
}

impl Credentials {
    /// The authority's key is forgotten at once, and the controller's never leaves this process.
    /// The certificates have no dates to speak of, so a machine's clock may be wrong.
    pub fn issue() -> Result<Self> {
        let (mut authority, key) = (CertificateParams::default(), KeyPair::generate()?);
        authority.is_ca = IsCa::Ca(BasicConstraints::Constrained(0));
        authority.distinguished_name.push(DnType::CommonName, "cachebed run");
        let root = authority.self_signed(&key)?.der().to_vec();
        let issuer = Issuer::new(authority, key);
        let certify = |name: &str, purpose| {
            let (mut holder, key) = (CertificateParams::new([name.into()])?, KeyPair::generate()?);
            holder.extended_key_usages = vec![purpose];
            anyhow::Ok((holder.signed_by(&key, &issuer)?.der().to_vec(), key.serialize_der()))
        };

        let (certificate, key) = certify(CONTROLLER, ExtendedKeyUsagePurpose::ServerAuth)?;
        let workers = WebPkiClientVerifier::builder_with_provider(trusting(&root)?, ciphers());
        let controller = ServerConfig::builder_with_provider(ciphers())
            .with_safe_default_protocol_versions()?
            .with_client_cert_verifier(workers.build()?)
            .with_single_cert(vec![certificate.into()], PrivateKeyDer::Pkcs8(key.into()))?;
        let (certificate, key) = certify("worker", ExtendedKeyUsagePurpose::ClientAuth)?;
        let secret = WorkerSecret { authority: root, certificate, key }.encode_to_vec();
        Ok(Self { acceptor: Arc::new(controller).into(), secret })
    }

    /// Fails unless the caller holds this run's secret.
    pub(super) async fn admit<T: AsyncRead + AsyncWrite + Unpin>(
        &self,
        caller: T,
    ) -> io::Result<server::TlsStream<T>> {
        self.acceptor.accept(caller).await
    }
}

/// A worker's side.
pub(super) struct Pass(TlsConnector);

impl Pass {
    pub fn from_secret(secret: &[u8]) -> Result<Self> {
        let WorkerSecret { authority, certificate, key } = WorkerSecret::decode(secret)?;
        let worker = client_of(&authority)?
            .with_client_auth_cert(vec![certificate.into()], PrivateKeyDer::Pkcs8(key.into()))?;
        Ok(Self(Arc::new(worker).into()))
    }

    /// Fails unless the other end is this run's controller.
    pub async fn show<T: AsyncRead + AsyncWrite + Unpin>(
        &self,
        connection: T,
    ) -> Result<client::TlsStream<T>> {
        Ok(self.0.connect(ServerName::try_from(CONTROLLER)?, connection).await?)
    }
}

#[allow(deprecated, reason = "it lacks post-quantum key exchange, but is quick to build")]
fn ciphers() -> Arc<CryptoProvider> {
    tokio_rustls::rustls::crypto::ring::default_provider().into()
}

fn client_of(authority: &[u8]) -> Result<ConfigBuilder<ClientConfig, WantsClientCert>> {
    let client = ClientConfig::builder_with_provider(ciphers());
    Ok(client.with_safe_default_protocol_versions()?.with_root_certificates(trusting(authority)?))
}

fn trusting(authority: &[u8]) -> Result<Arc<RootCertStore>> {
    let mut roots = RootCertStore::empty();
    roots.add(authority.into())?;
    Ok(roots.into())
}

#[cfg(test)]
mod tests {
    use tokio::io::{AsyncWriteExt, duplex};

    use super::*;

    /// What the controller, and what the worker, has against the other.
    async fn objections(controller: &Credentials, pass: &Pass) -> [Option<String>; 2] {
        let (near, far) = duplex(1 << 16);
        let (admitted, shown) = tokio::join!(controller.admit(near), pass.show(far));
        [admitted.err().map(|error| error.to_string()), shown.err().map(|error| error.to_string())]
    }

    #[tokio::test]
    async fn only_the_holder_of_the_runs_secret_is_admitted() {
        let [run, other] = [(); 2].map(|()| Credentials::issue().unwrap());
        let own = Pass::from_secret(&run.secret).unwrap();
        assert_eq!(objections(&run, &own).await, [None, None]);

        let authority = WorkerSecret::decode(&run.secret[..]).unwrap().authority;
        let bare = client_of(&authority).unwrap();
        let bare = Pass(Arc::new(bare.with_no_client_auth()).into());
        let foreign = WorkerSecret { authority, ..Message::decode(&other.secret[..]).unwrap() };
        let foreign = Pass::from_secret(&foreign.encode_to_vec()).unwrap();
        for (pass, cause) in [(bare, "no certificates"), (foreign, "invalid peer certificate")] {
            let [refusal, _] = objections(&run, &pass).await;
            assert!(refusal.as_ref().is_some_and(|text| text.contains(cause)), "{refusal:?}");
        }

        let (near, mut far) = duplex(1 << 16);
        far.write_all(b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n").await.unwrap();
        assert!(run.admit(near).await.is_err());
    }

    #[tokio::test]
    async fn a_worker_obeys_no_other_controller() {
        let [run, other] = [(); 2].map(|()| Credentials::issue().unwrap());
        let [_, refusal] = objections(&other, &Pass::from_secret(&run.secret).unwrap()).await;
        assert!(refusal.unwrap().contains("invalid peer certificate"));
    }
}
