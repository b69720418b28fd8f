//! Ed25519 keys, and their form as text.

use std::{
    fmt, fs,
    io::{self, Read, Write},
    path::Path,
    str::FromStr,
};

use ring::{
    hmac,
    rand::{SecureRandom, SystemRandom},
    signature::{Ed25519KeyPair, KeyPair},
};

const PUBLIC: &str = "ed25519:";
const SECRET: &str = "farreach-secret-key ed25519:";

/// No more of a key's file is read than this, whatever the file is.
const FILE_BYTES: u64 = 1024;

/// The DER that goes before a secret key's 32 bytes, from RFC 8410.
const PKCS8: &[u8] = &[
    0x30, 0x2e, 2, 1, 0, 0x30, 5, 6, 3, 0x2b, 0x65, 0x70, 4, 0x22, 4, 0x20,
];

/// The same for a public key.
const SPKI: &[u8] = &[0x30, 0x2a, 0x30, 5, 6, 3, 0x2b, 0x65, 0x70, 3, 0x21, 0];

/// What a site or a client is known by. As text it is `ed25519:` and 64 hex digits.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct PublicKey([u8; 32]);

/// What a site or a client proves itself with. It never has to leave its machine.
#[derive(Clone)]
pub struct SecretKey {
    seed: [u8; 32],
    public: PublicKey,
}

/// A text is not a public key.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("a public key is \"ed25519:\" and 64 hex digits")]
#[non_exhaustive]
pub struct KeyError;

impl SecretKey {
    /// A new key, from the operating system's randomness.
    pub fn generate() -> io::Result<Self> {
        let mut seed = [0; 32];
        SystemRandom::new()
            .fill(&mut seed)
            .map_err(|_| io::Error::other("the system gave no random bytes"))?;
        Ok(Self::from_seed(seed))
    }

    /// The key with these 32 secret bytes, for those who keep secrets elsewhere than in files.
    pub fn from_seed(seed: [u8; 32]) -> Self {
        let pair = Ed25519KeyPair::from_seed_unchecked(&seed).expect("any 32 bytes are a seed");
        let public = pair.public_key().as_ref().try_into();
        Self {
            seed,
            public: PublicKey(public.expect("a public key has 32 bytes")),
        }
    }

    /// Reads a file that [`save`](Self::save) wrote.
    pub fn load(path: impl AsRef<Path>) -> io::Result<Self> {
        let mut bytes = Vec::new();
        fs::File::open(path)?
            .take(FILE_BYTES)
            .read_to_end(&mut bytes)?;
        let text = String::from_utf8_lossy(&bytes);
        // Some editors put a byte-order mark first.
        let seed = decode(text.trim_start_matches('\u{feff}').trim(), SECRET);
        seed.map(Self::from_seed).ok_or_else(|| {
            io::Error::new(
                io::ErrorKind::InvalidData,
                "it is not a farreach secret key",
            )
        })
    }

    /// Writes a new file that only its owner can read. Fails if the file is there already.
    pub fn save(&self, path: impl AsRef<Path>) -> io::Result<()> {
        let mut options = fs::File::options();
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
        let mut file = options.write(true).create_new(true).open(path)?;
        file.write_all(format!("{SECRET}{}\n", hex::encode(self.seed)).as_bytes())?;
        file.sync_all()
    }

    /// The key that others pin.
    pub fn public(&self) -> PublicKey {
        self.public
    }

    pub(crate) fn pkcs8(&self) -> Vec<u8> {
        [PKCS8, &self.seed].concat()
    }

    /// A secret for another purpose, which is the same after a restart.
    pub(crate) fn derive(&self, purpose: &str) -> hmac::Tag {
        hmac::sign(
            &hmac::Key::new(hmac::HMAC_SHA256, &self.seed),
            purpose.as_bytes(),
        )
    }
}

impl PublicKey {
    pub(crate) fn spki(&self) -> Vec<u8> {
        [SPKI, &self.0].concat()
    }

    pub(crate) fn from_spki(der: &[u8]) -> Option<Self> {
        der.strip_prefix(SPKI)?.try_into().ok().map(Self)
    }
}

fn decode(text: &str, prefix: &str) -> Option<[u8; 32]> {
    hex::FromHex::from_hex(text.strip_prefix(prefix)?).ok()
}

impl FromStr for PublicKey {
    type Err = KeyError;

    fn from_str(text: &str) -> Result<Self, KeyError> {
        decode(text.trim(), PUBLIC).map(Self).ok_or(KeyError)
    }
}

impl fmt::Display for PublicKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{PUBLIC}{}", hex::encode(self.0))
    }
}

impl fmt::Debug for PublicKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl fmt::Debug for SecretKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the secret key of {}", self.public)
    }
}
