//! Keys on disk: secret ones in files of their own, and public ones as text in TOML.

use std::path::Path;

use farreach_transport_quic::{KeyError, PublicKey, SecretKey};
use serde::{Deserialize, Serialize};

use crate::{
    Observer,
    error::{IoResultExt, Result},
};

/// Makes a secret key in a new file that only its owner can read. It never overwrites one.
pub fn create_key(path: impl AsRef<Path>) -> Result<SecretKey> {
    let key = SecretKey::generate().system()?;
    key.save(&path).cannot("make", path.as_ref())?;
    Ok(key)
}

/// Reads a secret key, with a notice if others can read it too.
pub fn read_key(path: impl AsRef<Path>, observer: &mut impl Observer) -> Result<SecretKey> {
    let path = path.as_ref();
    let key = SecretKey::load(path).cannot("read the key", path)?;
    if is_exposed(path)? {
        observer.notice(crate::ClusterNotice::ExposedKey(path.into()));
    }
    Ok(key)
}

#[cfg(unix)]
fn is_exposed(path: &Path) -> Result<bool> {
    use std::os::unix::fs::MetadataExt;

    const GROUP_AND_OTHERS: u32 = 0o077;
    Ok(path.metadata().at(path)?.mode() & GROUP_AND_OTHERS != 0)
}

#[cfg(not(unix))]
fn is_exposed(_: &Path) -> Result<bool> {
    Ok(false)
}

/// A public key, written as text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub(super) struct KeyText {
    pub key: PublicKey,
}

impl From<PublicKey> for KeyText {
    fn from(key: PublicKey) -> Self {
        Self { key }
    }
}

impl TryFrom<String> for KeyText {
    type Error = KeyError;

    fn try_from(text: String) -> Result<Self, KeyError> {
        Ok(Self { key: text.parse()? })
    }
}

impl From<KeyText> for String {
    fn from(text: KeyText) -> Self {
        text.key.to_string()
    }
}
