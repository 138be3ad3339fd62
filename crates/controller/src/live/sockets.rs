//! Where live labs listen: a socket each, in a folder that only their owner can enter.

use std::fs::{self, DirBuilder, File};
use std::io::ErrorKind;
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use cachebed_rpc::{LARGEST_MESSAGE, channel_over};
use cachebed_spec::{Error, slug};
use rustix::process::geteuid;

pub type LabClient = cachebed_rpc::lab::v1::lab_client::LabClient<tonic::transport::Channel>;

const SUFFIX: &str = ".sock";

fn folder() -> Result<PathBuf> {
    let user = geteuid().as_raw();
    // After `su`, the variable may still name another user's folder.
    let is_own = |path: &PathBuf| fs::metadata(path).is_ok_and(|found| found.uid() == user);
    let folder = match std::env::var_os("XDG_RUNTIME_DIR").map(PathBuf::from).filter(is_own) {
        Some(runtime) => runtime.join("cachebed"),
        None => std::env::temp_dir().join(format!("cachebed-{user}")),
    };
    DirBuilder::new()
        .recursive(true)
        .mode(0o700)
        .create(&folder)
        .with_context(|| format!("cannot make {}", folder.display()))?;
    let found = fs::symlink_metadata(&folder)?;
    ensure!(
        found.is_dir() && found.uid() == user && found.mode() & 0o077 == 0,
        "{} must be a folder that only you can enter",
        folder.display()
    );
    Ok(folder)
}

pub fn socket_path(lab: &str) -> Result<PathBuf> {
    Ok(folder()?.join(slug(lab) + SUFFIX))
}

/// Each socket's lab, and whether it is up. Those who bind or remove sockets hold the returned lock.
fn survey() -> Result<(File, Vec<(String, bool)>)> {
    let lock = File::open(folder()?)?;
    lock.lock()?;
    let mut labs = Vec::new();
    for entry in fs::read_dir(folder()?)?.flatten() {
        if let Some(name) = entry.file_name().to_string_lossy().strip_suffix(SUFFIX) {
            let is_dead = UnixStream::connect(entry.path())
                .is_err_and(|error| error.kind() == ErrorKind::ConnectionRefused);
            labs.push((name.to_owned(), !is_dead));
        }
    }
    labs.sort();
    Ok((lock, labs))
}

/// The names of this user's labs that are up.
pub fn list() -> Result<Vec<String>> {
    Ok(survey()?.1.into_iter().filter_map(|(name, is_up)| is_up.then_some(name)).collect())
}

/// Returns how many sockets of killed labs there were.
pub fn remove_dead_sockets() -> Result<usize> {
    let (_lock, labs) = survey()?;
    labs.iter().filter(|(_, is_up)| !is_up).try_fold(0, |count, (name, _)| {
        Ok(fs::remove_file(socket_path(name)?).map(|()| count + 1)?)
    })
}

pub async fn connect(lab: &str) -> Result<LabClient> {
    match tokio::net::UnixStream::connect(socket_path(lab)?).await {
        Ok(stream) => {
            Ok(LabClient::new(channel_over(stream).await?)
                .max_decoding_message_size(LARGEST_MESSAGE))
        }
        Err(_) => Err(Error::new(format!("no lab called `{lab}` is up"))
            .suggesting(lab, list()?.iter().map(String::as_str))
            .into()),
    }
}

/// The folder's mode keeps others out; this holds even if it is changed.
pub(super) fn is_owner(caller: &tokio::net::UnixStream) -> bool {
    caller.peer_cred().is_ok_and(|credentials| credentials.uid() == geteuid().as_raw())
}

/// A lab's hold on its name, until dropped.
pub(super) struct Claim(PathBuf);

impl Claim {
    pub fn make(lab: &str) -> Result<(Self, UnixListener)> {
        let ((_lock, labs), path) = (survey()?, socket_path(lab)?);
        match labs.iter().find(|(name, _)| *name == slug(lab)) {
            Some((name, true)) => {
                return Err(Error::new(format!(
                    "a lab called `{name}` is already up; take it down, or --set name=..."
                ))
                .into());
            }
            Some((_, false)) => fs::remove_file(&path)?,
            None => {}
        }
        let listener = UnixListener::bind(&path)
            .with_context(|| format!("cannot listen at {}", path.display()))?;
        listener.set_nonblocking(true)?;
        Ok((Self(path), listener))
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.0);
    }
}
