//! Cuts text into numbered lines at LF, CRLF or CR, and checks that each is UTF-8.

use std::fs::File;
use std::io::{Read, Seek, Write};

use anyhow::{Context, Result, bail};
use encoding_rs::UTF_8;

use super::decode::{Charset, Text};
use super::too_long;

/// A line that grows past this waits in a temporary file until it is known to be within its limit.
const IN_MEMORY: usize = 16 << 20;

/// How long a line may be, and if it has a limit for that, its part before the first tab.
#[derive(Clone, Copy)]
pub struct Limits {
    pub line: usize,
    pub key: Option<usize>,
}

pub struct Lines {
    text: Text,
    /// The last line read, without its end.
    pub line: Vec<u8>,
    pub number: u64,
    after_cr: bool,
    ended: bool,
}

impl Lines {
    pub fn new(text: Text) -> Self {
        Self { text, line: Vec::new(), number: 0, after_cr: false, ended: false }
    }

    pub fn is_raw(&self) -> bool {
        self.text.charset == Charset::Bytes
    }

    /// Reads the next line, or tells that there is none.
    pub fn advance(&mut self, mut limits: Limits) -> Result<bool> {
        self.line.clear();
        self.number += 1;
        let is_raw = self.is_raw();
        let (mut spool, mut len) = (None::<File>, 0);
        while !self.ended {
            let buffer = self.text.reader.fill_buf()?;
            self.ended = buffer.is_empty();
            if std::mem::take(&mut self.after_cr) && buffer.starts_with(b"\n") {
                self.text.reader.consume(1);
                continue;
            }
            let end = buffer.iter().position(|&byte| byte == b'\n' || (byte == b'\r' && !is_raw));
            let part = &buffer[..end.unwrap_or(buffer.len())];
            if let Some(limit) = limits.key {
                let tab = part.iter().position(|&byte| byte == b'\t');
                if len + tab.unwrap_or(part.len()) > limit {
                    bail!(too_long("key", cotrie::MAX_KEY_LEN));
                }
                limits.key = limits.key.filter(|_| tab.is_none());
            }
            len += part.len();
            if len > limits.line {
                bail!(too_long("line", limits.line));
            } else if len > IN_MEMORY {
                let file = spool.take().map_or_else(tempfile::tempfile, Ok);
                file.and_then(|file| spool.insert(file).write_all(part))
                    .context("cannot hold a long line")?;
            } else {
                self.line.extend_from_slice(part);
            }
            self.after_cr = end.is_some_and(|end| buffer[end] == b'\r');
            let used = part.len() + usize::from(end.is_some());
            self.text.reader.consume(used);
            if end.is_some() {
                break;
            }
        }
        if let Some(mut file) = spool {
            file.rewind()?;
            file.read_to_end(&mut self.line)?;
        }
        if self.ended && len == 0 {
            self.number -= 1;
            return Ok(false);
        }
        self.check_encoding().map(|()| true)
    }

    /// The same, but it passes over lines that `is_blank`.
    pub fn advance_past(
        &mut self,
        limits: Limits,
        mut is_blank: impl FnMut(&[u8]) -> bool,
    ) -> Result<bool> {
        while self.advance(limits)? {
            if !is_blank(&self.line) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn check_encoding(&self) -> Result<()> {
        match self.text.charset {
            Charset::Text(encoding) if str::from_utf8(&self.line).is_err() => bail!(
                "the text is not valid {}; name {} encoding with --encoding (latin1, windows-1250, \
                 euc-jp, utf-16le, …), or take it raw with --encoding bytes",
                encoding.name(),
                if encoding == UTF_8 { "its" } else { "another" },
            ),
            _ => Ok(()),
        }
    }
}
